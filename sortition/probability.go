package sortition

import (
	"math"
	"strconv"
)

// Probability is a chance kept as its logarithm, so that it stays meaningful far below the least
// float64. The zero value is certainty.
type Probability struct{ log float64 }

var impossible = Probability{math.Inf(-1)}

// leastNormalLog is about where a float64 starts to lose digits.
const leastNormalLog = -700

// Log returns the natural logarithm, which is -Inf for an impossible event.
func (p Probability) Log() float64 { return p.log }

// Float64 returns the chance itself, which is 0 below about 1e-323.
func (p Probability) Float64() float64 { return math.Exp(p.log) }

// String gives four significant digits, as in 8.943e-16.
func (p Probability) String() string { return p.format(3) }

// MarshalJSON writes a number, with its true exponent even where a float64 could not hold it.
func (p Probability) MarshalJSON() ([]byte, error) { return []byte(p.format(6)), nil }

func (p Probability) format(decimals int) string {
	switch {
	case p == impossible:
		return "0"
	case p.log > leastNormalLog:
		return strconv.FormatFloat(p.Float64(), 'e', decimals, 64)
	}
	exponent := math.Floor(p.log / math.Ln10)
	scale := math.Pow10(decimals)
	mantissa := math.Round(math.Exp(p.log-exponent*math.Ln10)*scale) / scale
	if mantissa >= 10 {
		mantissa, exponent = 1, exponent+1
	}
	return strconv.FormatFloat(mantissa, 'f', decimals, 64) + "e" + strconv.FormatFloat(exponent, 'f', 0, 64)
}

func (p Probability) exceeds(bound float64) bool { return p.log > math.Log(bound) }

// or bounds the chance that either event happens.
func (p Probability) or(q Probability) Probability { return Probability{min(0, logSum(p.log, q.log))} }

// logSum returns log(eᵃ + eᵇ).
func logSum(a, b float64) float64 {
	if math.IsInf(min(a, b), -1) {
		return max(a, b)
	}
	return max(a, b) + math.Log1p(math.Exp(-math.Abs(a-b)))
}
