package ledger

import (
	"iter"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/sortition"
)

// Voter is an account that takes part in a round's lotteries.
type Voter struct {
	Address base.Address
	Stake   sortition.Stake
	Keys    genesis.Keys
}

// Stakes is the table for one round's lotteries. Its answers never change, however far the ledger
// moves on, but it keeps the stake changes of all later rounds in memory. The zero Stakes has no voters.
type Stakes struct {
	table   *voterTable
	lottery base.Round
	total   sortition.Stake
	final   *voterRound   // The round to read from table.
	above   []*eval.Delta // The blocks after that up to the stake round, newest first.
}

// Stakes returns the table for the lotteries of round r: the balances after Params.StakeRound(r),
// of the online accounts whose keys cover r. If that round is not final, it is taken from the
// branch of the applied block anchor. The result is not Known if there is no such round any more, or yet.
func (l *Ledger) Stakes(anchor base.Digest, r base.Round) Stakes {
	round := l.genesis.Params.StakeRound(r)
	l.mu.Lock()
	defer l.mu.Unlock()
	final := l.Final().Round()
	stakes := Stakes{table: l.voters, lottery: max(r, 1), final: l.voters.round(min(round, final))}
	if stakes.final == nil {
		return Stakes{}
	}
	if round <= final {
		stakes.total = stakes.final.totals.Stake
		return stakes
	}
	s := l.states[anchor]
	if s == nil || s.Round() < round {
		return Stakes{}
	}
	for ; s.Round() > final; s = s.parent.Load() {
		if s.Round() <= round {
			stakes.above = append(stakes.above, s.delta)
		}
	}
	stakes.total = stakes.above[0].Totals.Stake
	return stakes
}

// Known reports whether the ledger had the balances that the table needs.
func (s Stakes) Known() bool { return s.table != nil }

// Total returns the paper's A: the stake of all voters.
func (s Stakes) Total() sortition.Stake { return s.total }

// Share returns a stake as a fraction of the total, which may be 0.
func (s Stakes) Share(stake sortition.Stake) float64 {
	return float64(stake) / float64(max(1, s.total))
}

// Voter returns an account's entry, if it has one.
func (s Stakes) Voter(address base.Address) (Voter, bool) {
	h := s.holding(address)
	if h.stake == 0 || s.lottery < h.keys.First || s.lottery > h.keys.Last {
		return Voter{}, false
	}
	return Voter{address, h.stake, *h.keys}, true
}

func (s Stakes) holding(address base.Address) holding {
	if !s.Known() {
		return holding{}
	}
	for _, d := range s.above {
		if c, ok := d.Account(address); ok {
			return holdingOf(s.table.constants, &c.After)
		}
	}
	return s.table.holding(address, s.final)
}

// All yields the voters in the order of their addresses. It takes time in proportion to their number.
func (s Stakes) All() iter.Seq[Voter] {
	return func(yield func(Voter) bool) {
		for _, address := range s.atLeast(1) {
			if v, _ := s.Voter(address); !yield(v) {
				return
			}
		}
	}
}

// atLeast returns, in order, the voters with at least a stake, which is not 0.
func (s Stakes) atLeast(least sortition.Stake) []base.Address {
	if !s.Known() {
		return nil
	}
	addresses := s.table.addresses(s.final)
	for _, d := range s.above {
		for _, c := range d.Rich() {
			if c.After.Keys != nil {
				addresses = append(addresses, c.Address)
			}
		}
	}
	addresses = slices.DeleteFunc(addresses, func(a base.Address) bool { v, _ := s.Voter(a); return v.Stake < least })
	slices.SortFunc(addresses, base.Address.Compare)
	return slices.Compact(addresses)
}
