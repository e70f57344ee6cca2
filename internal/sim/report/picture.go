package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// A picture's width and margins, in pixels.
const width, left, right, top, bottom = 960, 64, 16, 24, 40

// picture is an SVG drawing. The template writes it, so that all text is escaped.
type picture struct {
	Name   string
	Height float64
	Boxes  []box
	Paths  []path
	Dots   []dot
	Labels []label

	x, y scale
}

type (
	box struct {
		X, Y, W, H float64
		Class, Tip string
	}
	path struct{ D, Class string }
	dot  struct {
		X, Y, R    float64
		Class, Tip string
	}
	label struct {
		X, Y         float64
		Anchor, Text string
	}
)

// scale maps values from low to high onto pixels.
type scale struct{ low, high, from, to float64 }

func (s scale) at(v float64) float64 {
	return tenths(s.from + (v-s.low)/(s.high-s.low)*(s.to-s.from))
}

func tenths(v float64) float64 { return math.Round(v*10) / 10 }

// ticks returns some round values of the scale, whole ones if asked.
func (s scale) ticks(about float64, whole bool) (values []float64) {
	rough := (s.high - s.low) / about
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, factor := range []float64{2, 2.5, 2} { // 1, 2, 5, 10
		if step < rough {
			step *= factor
		}
	}
	if whole {
		step = max(step, 1)
	}
	for i := math.Ceil(s.low / step); i*step <= s.high; i++ {
		values = append(values, i*step)
	}
	return values
}

func number(v float64) string { return strconv.FormatFloat(math.Round(v*1e6)/1e6, 'f', -1, 64) }

func newPicture(name string, height, xLow, xHigh, yHigh float64) *picture {
	return &picture{
		Name: name, Height: height,
		x: scale{xLow, max(xHigh, xLow+1e-3), left, width - right}, y: scale{0, max(yHigh, 1e-3), height - bottom, top},
	}
}

func (p *picture) xAxis(title string, whole bool) {
	for _, v := range p.x.ticks(10, whole) {
		p.line("grid", p.x.at(v), top, p.x.at(v), p.Height-bottom)
		p.Labels = append(p.Labels, label{p.x.at(v), p.Height - bottom + 16, "middle", number(v)})
	}
	p.Labels = append(p.Labels, label{(left + width - right) / 2, p.Height - 6, "middle", title})
}

func (p *picture) yAxis(title string, whole bool) {
	for _, v := range p.y.ticks(5, whole) {
		p.line("grid", left, p.y.at(v), width-right, p.y.at(v))
		p.Labels = append(p.Labels, label{left - 8, p.y.at(v) + 4, "end", number(v)})
	}
	p.Labels = append(p.Labels, label{4, 12, "start", title})
}

// line joins points given as x, y, x, y and so on.
func (p *picture) line(class string, points ...float64) {
	var d strings.Builder
	for i := 0; i < len(points); i += 2 {
		fmt.Fprintf(&d, "%g %g ", points[i], points[i+1])
	}
	p.Paths = append(p.Paths, path{"M" + d.String(), class})
}

// level draws a value across the picture.
func (p *picture) level(v float64) { p.line("level", left, p.y.at(v), width-right, p.y.at(v)) }

// span draws a box between two x values, at least a pixel wide.
func (p *picture) span(from, to, y, height float64, class, tip string) {
	x := p.x.at(max(from, p.x.low))
	p.Boxes = append(p.Boxes, box{x, y, tenths(max(p.x.at(min(to, p.x.high))-x, 1)), height, class, tip})
}
