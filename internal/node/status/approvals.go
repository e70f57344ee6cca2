package status

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/sortition"
)

// stakeIn returns the look-up by which an agenda weighs approvals.
func stakeIn(stakes ledger.Stakes) func(base.Address) (sortition.Stake, error) {
	return func(address base.Address) (sortition.Stake, error) {
		v, _ := stakes.Voter(address)
		return v.Stake, nil
	}
}

// openChanges returns the changes that voters have approved on the ledger.
func (r *Reporter) openChanges(final *ledger.State) []health.Change {
	agenda, stakes, changes := final.Agenda(), final.Stakes(), []health.Change{}
	open, _ := agenda.Tally(stakeIn(stakes))
	for _, support := range open[:min(len(open), health.MaxChanges)] {
		c := health.Change{
			Change:    support.Change,
			Version:   support.Change.Version(),
			Share:     stakes.Share(support.Stake),
			Approvers: r.Names.Labels(support.Voters),
		}
		if support.Change == agenda.Scheduled.Change {
			c.Round = agenda.Scheduled.Round
		}
		changes = append(changes, c)
	}
	return changes
}

// openEvictions returns those that voters have approved on the ledger.
func (r *Reporter) openEvictions(final *ledger.State) []health.Eviction {
	open, _ := final.Agenda().TallyEvictions(stakeIn(final.Stakes()))
	evictions := []health.Eviction{}
	for _, support := range open[:min(len(open), health.MaxChanges)] {
		evictions = append(evictions, r.describeEviction(final, support))
	}
	return evictions
}

// Eviction says how far that of a voter has come, also if nobody has approved it.
func (r *Reporter) Eviction(target base.Address) health.Eviction {
	final := r.Ledger.Final()
	open, _ := final.Agenda().TallyEvictions(stakeIn(final.Stakes()))
	for _, support := range open {
		if support.Target == target {
			return r.describeEviction(final, support)
		}
	}
	return r.describeEviction(final, governance.EvictionSupport{Target: target})
}

func (r *Reporter) describeEviction(final *ledger.State, support governance.EvictionSupport) health.Eviction {
	account, _ := final.Account(support.Target) // A failed read has stopped the store, and so the node.
	return health.Eviction{
		Address:   support.Target,
		Name:      r.Names.Of(support.Target),
		Evicted:   account.Evicted(),
		Share:     float64(support.Stake) / float64(max(1, final.Totals().Stake)),
		Approvers: r.Names.Labels(support.Voters),
	}
}
