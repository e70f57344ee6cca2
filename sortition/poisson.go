package sortition

import (
	"math"
	"sort"
)

// negligible is the share of a sum below which further terms no longer change a float64.
const negligible = 1e-18

// poisson is a Poisson distribution, given by its mean.
type poisson float64

// side names a tail by the direction in which it runs from its edge.
type side int

const (
	atMost  side = -1
	atLeast side = +1
)

// logAt returns log P(X = k).
func (p poisson) logAt(k int) float64 {
	switch {
	case k < 0:
		return math.Inf(-1)
	case k == 0:
		return -float64(p)
	}
	logFactorial, _ := math.Lgamma(float64(k + 1))
	return float64(k)*math.Log(float64(p)) - float64(p) - logFactorial
}

// ratio returns P(X = k+s) / P(X = k).
func (p poisson) ratio(k int, s side) float64 {
	if s == atLeast {
		return float64(p) / float64(k+1)
	}
	return float64(k) / float64(p)
}

// holdsMean reports whether the tail from edge reaches past the mean.
func (p poisson) holdsMean(s side, edge int) bool {
	return float64(s)*(float64(p)-float64(edge)) > 0
}

// logTail returns log P(X ≤ edge) or log P(X ≥ edge). It only ever adds shrinking terms: a tail
// that holds the mean is found from its complement.
func (p poisson) logTail(s side, edge int) float64 {
	if p.holdsMean(s, edge) {
		return math.Log1p(-math.Exp(p.logOuterTail(-s, edge-int(s))))
	}
	return p.logOuterTail(s, edge)
}

func (p poisson) logOuterTail(s side, edge int) float64 {
	if edge < 0 {
		return math.Inf(-1)
	}
	sum := 0.0
	for k, term := edge, 1.0; term > sum*negligible; k += int(s) {
		sum += term
		term *= p.ratio(k, s)
	}
	return p.logAt(edge) + math.Log(sum)
}

// condition is an event about a committee's honest and malicious weights: the honest weight is
// on the given side of edge + slope·malicious. Every malicious vote widens that tail, so slope
// and side have opposite signs.
type condition struct {
	side        side
	edge, slope int
}

func (c condition) edgeAt(malicious int) int { return c.edge + c.slope*malicious }

// probability sums P(malicious = b)·P(honest in its tail for b) over b.
//
// The terms rise and then fall, and only O(√b) around the peak matter. Each follows from the one
// before by a few multiplications, which keeps a search over millions of votes quick.
func (c condition) probability(honest, malicious poisson) Probability {
	b := c.firstTerm(honest, malicious)
	logTail := honest.logTail(c.side, c.edgeAt(b))
	logUnit := malicious.logAt(b) + logTail // term and sum are multiples of this

	// The tail widens towards next, and taking that value in multiplies it by 1 + gain.
	next := c.edgeAt(b) - int(c.side)
	gain := math.Exp(honest.logAt(next) - logTail)

	sum := 0.0
	for term := 1.0; term > sum*negligible; b++ {
		sum += term
		term *= malicious.ratio(b, atLeast)
		for range -int(c.side) * c.slope {
			term *= 1 + gain
			gain *= honest.ratio(next, -c.side) / (1 + gain)
			next -= int(c.side)
			if gain < negligible {
				gain = 0 // the tail is whole, and subnormal numbers are slow
			}
		}
		if sum > 1/negligible {
			logUnit, term, sum = logUnit+math.Log(sum), term/sum, 1
		}
	}
	return Probability{min(0, logUnit+math.Log(sum))}
}

// firstTerm returns a malicious weight below which all terms are negligible. It finds the peak
// with each tail replaced by its greatest member, then steps back many standard deviations.
func (c condition) firstTerm(honest, malicious poisson) int {
	const deviations = 12
	rough := func(b int) float64 {
		if honest.holdsMean(c.side, c.edgeAt(b)) {
			return malicious.logAt(b) + honest.logAt(int(honest))
		}
		return malicious.logAt(b) + honest.logAt(c.edgeAt(b))
	}
	// Past this weight the tail holds its mean and the malicious weight is past its own.
	limit := c.edge + int(honest+malicious) + 1
	peak := sort.Search(limit, func(b int) bool { return rough(b+1) <= rough(b) })
	return max(0, peak-deviations*int(math.Sqrt(float64(peak))+1))
}
