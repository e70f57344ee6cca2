// Package duty is the paper's lazy honesty: a user learns in advance when they are selected,
// and may be away until then.
//
// A genesis with a notice period draws the lotteries of round r with the seed of round r−1−notice,
// so the final blocks already fix the committees of the next notice+1 rounds.
package duty

import (
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/committee"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/ephemeral"
	"github.com/allot-ledger/allot/sortition"
)

// ForeseenSteps is how many steps of a round are looked at, besides the final vote. A good round
// needs four. One that needs more than these is late, and a lazy node that wakes to it stays.
const ForeseenSteps = ephemeral.Mu

// Duty is a seat that one of a node's keys has in a coming round.
type Duty struct {
	Round   base.Round       `json:"round"`
	Step    base.Step        `json:"step"` // 1 is a proposal, and 2^32−1 the final vote.
	Account base.Address     `json:"account"`
	Weight  sortition.Weight `json:"weight"`
}

// List is all duties in a span of rounds.
type List struct {
	First base.Round `json:"first_round"`
	Last  base.Round `json:"last_round"`
	// Known is the last round whose committees are fixed.
	Known  base.Round `json:"known_round"`
	Duties []Duty     `json:"duties"`
}

// Known returns the last round whose committees a final round fixes.
func Known(p genesis.Params, final base.Round) base.Round { return final + 1 + p.Notice }

// In returns the seats of some keys in the lottery of round r.
func In(p genesis.Params, l *committee.Lottery, r base.Round, keys []keyring.Info) (duties []Duty) {
	draw := func(step base.Step) {
		for i := range keys {
			if _, seat := keys[i].Draw(l, base.Slot{Round: r, Step: step}); seat.Weight > 0 {
				duties = append(duties, Duty{r, step, keys[i].Address, seat.Weight})
			}
		}
	}
	for step := base.StepPropose; step <= ForeseenSteps; step++ {
		draw(step)
	}
	if p.Protocol == genesis.Protocol2 {
		draw(base.StepFinal)
	}
	return duties
}

const (
	// reconnectTime is set aside for dialling, and a fifth of each absence for catching up.
	reconnectTime = 3 * time.Second
	// MaxAbsence bounds how long a late round goes without the node,
	// and how long the keys of past rounds stay on its disk.
	MaxAbsence = time.Minute
)

// Absence returns how long a node may stay away, from when it saw round seen end, if it is needed in round next.
// It takes the network to run as fast as it ever can, however slow it has been.
func Absence(pace genesis.Pace, seen, next base.Round) time.Duration {
	soonest := pace.LeastTime(next.Back(seen + 1))
	return min(max(soonest-reconnectTime, 0)*4/5, MaxAbsence)
}
