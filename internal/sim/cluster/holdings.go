package cluster

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/health"
)

const (
	// mostVillainy is the most of the stake that operators knowingly leave to the villain.
	// Two final blocks of a round take 38%, which suspensions under the cap cannot make of it.
	mostVillainy = 0.33
	// spareMargin is how far above the threshold those who remain must be for rounds to go smoothly.
	spareMargin = 0.005
)

// votersOn returns the honest voters who have a key in one of some states, on one of the hosts that are up.
func (c *cluster) votersOn(hosts []*host, states ...health.KeyState) (found []*voter) {
	var keys []health.Key
	for _, l := range lives(hosts) {
		keys = append(keys, l.node.Status().Keys...)
	}
	for _, v := range c.voters {
		matches := func(k health.Key) bool { return k.Account == v.address && slices.Contains(states, k.State) }
		if slices.ContainsFunc(keys, matches) {
			found = append(found, v)
		}
	}
	return found
}

// votersOf returns those whose keys on some hosts vote now, or are about to.
func (c *cluster) votersOf(hosts ...*host) []*voter {
	return c.votersOn(hosts, health.Voting, health.Retiring, health.Waiting)
}

// shareOf returns what some voters have of a turnout.
func shareOf(t health.Turnout, voters ...*voter) (share float64) {
	for _, listed := range t.Voters {
		if slices.ContainsFunc(voters, func(v *voter) bool { return v.address == listed.Address }) {
			share += listed.Share
		}
	}
	return share
}

// canSpare reports whether the network goes on without some voters, now and after the look-back.
func (l *life) canSpare(voters []*voter) bool {
	s := l.node.Status()
	return 1-max(shareOf(s.Turnout, voters...), shareOf(s.Outlook.Turnout, voters...)) >= s.Needed+spareMargin
}

// tolerates reports whether the villain may vote beside just these voters.
// It goes by balances, since a suspended villain can return.
func (l *life) tolerates(voters []*voter) bool {
	if l.evil == nil {
		return true
	}
	balance := func(address base.Address) float64 {
		a, _ := l.client.Account(l.ctx, address) // A node that is gone tolerates nothing.
		return float64(a.Amount)
	}
	honest, evil := 0.0, balance(l.evil.address)
	for _, v := range voters {
		honest += balance(v.address)
	}
	return evil > 0 && evil <= mostVillainy*(evil+honest)
}

// absenceOf returns a number of rounds in which a voter who is away would be suspended
// and leave the stake table, but for the cap.
func (l *life) absenceOf(voters []*voter) (rounds base.Round) {
	const missedLeads, rollCall, slack = 16, 32, 8
	s := l.node.Status()
	for _, v := range voters {
		if share := shareOf(s.Outlook.Turnout, v); share > 0 {
			rounds = max(rounds, base.Round(missedLeads/share))
		}
	}
	return max(rounds, shortAbsence) + rollCall + s.Horizon + slack
}

// areOut reports whether none of some voters is in the stake table.
func (l *life) areOut(voters []*voter) bool { return shareOf(l.node.Status().Turnout, voters...) == 0 }
