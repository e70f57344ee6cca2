package genesis

import (
	"cmp"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
)

// Pace bounds how fast rounds follow each other, so that a transaction's valid rounds last a known time.
// The zero Pace stands for FastPace, and is the only one in version 1 of the genesis.
type Pace struct {
	// Spacing is the least time that a round takes on average.
	Spacing base.Millis `json:"round_spacing_ms,omitzero"`
	// Burst is how many rounds a network that was slower may make up for at once.
	Burst base.Round `json:"burst_rounds,omitzero"`
}

var (
	// FastPace lets the 1,000 rounds for which SDKs sign last over 80 s.
	FastPace = Pace{Spacing: 100, Burst: 190}
	// SteadyPace suits AlgoKit, which signs for 10 rounds from a round that it fetched up to 3 s ago.
	SteadyPace = Pace{Spacing: 500, Burst: 1}
)

// InForce returns p, or what the zero Pace stands for.
func (p Pace) InForce() Pace { return cmp.Or(p, FastPace) }

// LeastTime returns how soon honest hosts can be through a number of rounds, at the greatest burst.
func (p Pace) LeastTime(rounds base.Round) time.Duration {
	p = p.InForce()
	const longest = 100 * 365 * 24 * time.Hour
	return min(time.Duration(rounds.Back(p.Burst+1)), longest/p.Spacing.Duration()) * p.Spacing.Duration()
}

// SuitsAlgoKit reports whether AlgoKit's ten rounds outlast its three seconds.
func (p Pace) SuitsAlgoKit() bool { return p.LeastTime(9) > 3*time.Second }

func (p Pace) append(b []byte) []byte {
	return codec.Append64(codec.Append64(b, uint64(p.Spacing)), p.Burst)
}
