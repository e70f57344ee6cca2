package door

import (
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/sortition"
)

// heardRounds is how far back a vote shows that its voter is there.
const heardRounds = 16

// Pulse is what a node knows of the network's life.
type Pulse interface {
	// InStep reports whether the node has lately seen a round being decided.
	InStep() bool
	// Patience is longer than any round that is not stalled.
	Patience() time.Duration
	// LastHeard returns the last round in which the node counted a voter's vote, or 0.
	LastHeard(base.Address) base.Round
}

// removedVoters returns those who are in the stake table only since it is as old as the look-back.
func removedVoters(all parties, voters ledger.Stakes) (removed []base.Address) {
	for v := range voters.All() {
		if !all[v.Address].isMember {
			removed = append(removed, v.Address)
		}
	}
	return removed
}

// lacksQuorum reports whether the members who vote are too few without those who were removed.
func (k *Keeper) lacksQuorum(final *ledger.State, all parties, voters ledger.Stakes) bool {
	pulse := k.parts.Pulse
	if pulse != nil && time.Since(k.advanced) > pulse.Patience() {
		return true // Who is missing does not show, since they may have voted in this very round before they went.
	}
	// A node that has only just come has heard nobody, and counts on all.
	hasHeard := pulse != nil && pulse.InStep()
	var voting sortition.Stake
	for v := range voters.All() {
		if all[v.Address].isMember && (!hasHeard || pulse.LastHeard(v.Address) >= final.Round().Back(heardRounds)) {
			voting += v.Stake
		}
	}
	p := k.Ledger.Genesis().Params
	return voters.Share(voting) <= float64(p.Threshold)/float64(p.Committee)
}

// updateLeavers decides which removed voters stay connected. One who has been needed stays until the look-back ends,
// since the member whose absence it makes up for would otherwise count as heard again after every round.
func (k *Keeper) updateLeavers(final *ledger.State, all parties, voters ledger.Stakes) {
	removed := removedVoters(all, voters)
	k.hasRemovedVoters.Store(len(removed) > 0)
	k.leavers = slices.DeleteFunc(k.leavers, func(a base.Address) bool { return !slices.Contains(removed, a) })
	if len(removed) > len(k.leavers) && k.lacksQuorum(final, all, voters) {
		k.leavers = removed
		k.Log.Warn("the network needs the votes of removed members, who stay connected until the look-back ends",
			"accounts", removed)
	}
}

// outdated returns the voters who may run a release that shows no passes. They could not get through a closed door,
// and their own nodes serve anyone, so closing it would cost votes and gain little.
func (k *Keeper) outdated(final *ledger.State, voters ledger.Stakes) (accounts []base.Address) {
	agenda := final.Agenda()
	if k.memory.Closed || agenda.Rules().Roll {
		return nil
	}
	for _, table := range []ledger.Stakes{voters, final.Stakes()} {
		for v := range table.All() {
			approval, _ := agenda.ApprovalOf(v.Address)
			hasShown := slices.ContainsFunc(k.memory.Proofs, func(p proof) bool { return p.Account == v.Address })
			if !hasShown && !rules.Nearest(approval.Change.Version()).Roll && !slices.Contains(accounts, v.Address) {
				accounts = append(accounts, v.Address)
			}
		}
	}
	return accounts
}
