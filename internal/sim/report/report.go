// Package report writes a simulation as one self-contained HTML page, with its plots as inline SVG and no script.
package report

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"

	"github.com/allot-ledger/allot/internal/sim"
)

//go:embed page.html
var source string

var pageTemplate = template.Must(template.New("page").Parse(source))

type page struct {
	Summary, Description, Replay string
	Result                       *sim.Result
	Sections                     []section
}

type section struct {
	Title, Note string
	Legend      []key
	Pictures    []*picture
}

// key explains one of the page's style classes.
type key struct{ Class, Text string }

// Render returns the page for a run. replay is the command that repeats it.
func Render(s *sim.Scenario, r *sim.Result, replay string) ([]byte, error) {
	p := page{Summary: s.Summary(), Description: s.Description, Replay: replay, Result: r}
	if len(r.History) > 0 {
		params := s.Genesis()
		p.Sections = []section{
			overview(r), timeline(r), forkTree(r), roundTimes(params, r), weights(params, r), traffic(r),
		}
	}
	var out bytes.Buffer
	if err := pageTemplate.Execute(&out, p); err != nil {
		return nil, fmt.Errorf("writing the report: %w", err)
	}
	return out.Bytes(), nil
}
