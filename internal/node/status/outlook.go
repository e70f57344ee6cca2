package status

import (
	"cmp"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/sortition"
)

const (
	// foreseenRounds bounds the stake tables of the look-back that a status looks at.
	foreseenRounds = 128
	// foreseenSilent bounds the voters in each.
	foreseenSilent = 64
)

// foresee adds what the blocks that are final already will do to the turnout.
func (r *Reporter) foresee(s *health.Status, final *ledger.State) {
	now, next := r.Ledger.Stakes(s.FinalHash, s.Final+1), final.Stakes()
	s.Suspended = r.suspended(final, now)
	silent := map[base.Address]bool{}
	for _, v := range s.Voters {
		silent[v.Address] = v.Silent
	}
	var voters []health.Voter
	for v := range next.All() {
		if _, votes := now.Voter(v.Address); !votes && v.Stake >= governance.LargeStake(next.Total()) {
			account, _ := final.Account(v.Address)
			silent[v.Address] = final.Agenda().Gone(&account, s.Final)
		}
		voters = append(voters, r.voter(v.Address, v.Stake, silent[v.Address]))
	}
	s.Outlook = health.NewOutlook(s.Needed, next.Total(), voters)
	s.Outlook.Absent, s.ToEvict = r.absent(final), []health.Voter{}
	if s.Condition != health.Ready {
		return
	}
	if final.Agenda().Rules().Evictions {
		s.ToEvict = s.Outlook.BeyondCap()
	}
	s.StallsAt = r.stallsAt(s, slices.Concat(s.Voters, s.Outlook.Voters))
	s.Warnings = append(s.Warnings, s.Forecast(r.foundedWithSpare())...)
	s.Warnings = append(s.Warnings, s.AdviseEviction()...)
}

func (r *Reporter) voter(address base.Address, stake sortition.Stake, silent bool) health.Voter {
	return health.Voter{Address: address, Name: r.Names.Of(address), Stake: stake, Silent: silent}
}

// suspended returns the large voters who are out of the table of the round under way.
func (r *Reporter) suspended(final *ledger.State, now ledger.Stakes) []health.Suspension {
	list := []health.Suspension{}
	for _, address := range final.Agenda().Suspended {
		account, _ := final.Account(address) // A failed read has stopped the store, and so the node.
		if _, votes := now.Voter(address); account.Suspended() && !votes {
			list = append(list, health.Suspension{
				Address:  address,
				Name:     r.Names.Of(address),
				Balance:  account.Balance,
				LastSeen: account.Presence().Seen,
				Evicted:  account.Evicted(),
			})
		}
	}
	return list
}

// absent returns the suspended voters who count against the cap, with the stake that they would have.
func (r *Reporter) absent(final *ledger.State) (voters []health.Voter) {
	for _, v := range final.Agenda().Absent {
		stake, _ := final.Withheld(v.Voter) // A failed read has stopped the store, and so the node.
		voters = append(voters, r.voter(v.Voter, stake, true))
	}
	return voters
}

// stallsAt returns the first round of the look-back in which those who are not silent lack a quorum, or 0.
func (r *Reporter) stallsAt(s *health.Status, voters []health.Voter) base.Round {
	silent := map[base.Address]bool{}
	slices.SortStableFunc(voters, func(a, b health.Voter) int { return cmp.Compare(b.Share, a.Share) })
	for _, v := range voters {
		if v.Silent && len(silent) < foreseenSilent {
			silent[v.Address] = true
		}
	}
	var first base.Round
	for ahead := s.Horizon; ahead > 1; ahead = ahead.Back(1 + s.Horizon/foreseenRounds) {
		stakes := r.Ledger.Stakes(s.FinalHash, s.Final+ahead)
		present := stakes.Total()
		for address := range silent {
			v, _ := stakes.Voter(address)
			present -= v.Stake
		}
		if stakes.Known() && (present == 0 || present < governance.Quorum(r.Ledger.Genesis().Params, stakes.Total())) {
			first = s.Final + ahead
		}
	}
	return first
}
