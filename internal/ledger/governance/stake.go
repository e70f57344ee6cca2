package governance

import (
	"math/bits"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/sortition"
)

// LargeVoters is the most voters that can each have a large stake: about one seat in every step.
// Only they are suspended, approve changes and sign restarts, which bounds the work of all three.
const LargeVoters = 4000

// LargeStake returns the least stake that is large.
func LargeStake(total sortition.Stake) sortition.Stake {
	return max(1, total/LargeVoters+min(total%LargeVoters, 1))
}

// Quorum returns the least stake that can be expected to reach the threshold.
func Quorum(p genesis.Params, total sortition.Stake) sortition.Stake {
	hi, lo := bits.Mul64(uint64(total), uint64(p.Threshold))
	quorum, rest := bits.Div64(hi, lo, uint64(p.Committee))
	return sortition.Stake(quorum + min(rest, 1))
}

// scale returns n × part / whole, which must fit.
func scale(n base.Round, part, whole sortition.Stake) base.Round {
	hi, lo := bits.Mul64(uint64(n), uint64(part))
	rounds, _ := bits.Div64(hi, lo, uint64(whole))
	return base.Round(rounds)
}
