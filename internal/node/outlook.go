package node

import (
	"cmp"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/health"
	"github.com/allot-ledger/allot/sortition"
)

// foreseenRounds bounds the stake tables of the look-back that a status looks at, and foreseenSilent the voters in each.
const foreseenRounds, foreseenSilent = 128, 64

// foresee adds what the blocks that are final already will do to the turnout.
func (n *Node) foresee(s *health.Status, final *ledger.State) {
	now, next := n.ledger.Stakes(s.FinalHash, s.Final+1), final.Stakes()
	s.Suspended = []health.Suspension{}
	for _, address := range final.Agenda().Suspended {
		account, _ := final.Account(address) // A failed read has stopped the store, and so the node.
		if _, votes := now.Voter(address); account.Suspended() && !votes {
			s.Suspended = append(s.Suspended, health.Suspension{
				Address: address, Name: n.names()[address], Balance: account.Balance, LastSeen: account.Presence().Seen, Evicted: account.Evicted(),
			})
		}
	}
	silent := map[base.Address]bool{}
	for _, v := range s.Voters {
		silent[v.Address] = v.Silent
	}
	var voters []health.Voter
	for v := range next.All() {
		if _, votes := now.Voter(v.Address); !votes && v.Stake >= money.LargeStake(next.Total()) {
			account, _ := final.Account(v.Address)
			silent[v.Address] = final.Agenda().Gone(&account, s.Final)
		}
		voters = append(voters, health.Voter{Address: v.Address, Name: n.names()[v.Address], Stake: v.Stake, Silent: silent[v.Address]})
	}
	s.Outlook = health.NewOutlook(s.Needed, next.Total(), voters)
	s.Outlook.Absent, s.ToEvict = n.absent(final), []health.Voter{}
	if s.Condition != health.Ready {
		return
	}
	if final.Agenda().Rules().Evictions {
		s.ToEvict = s.Outlook.BeyondCap()
	}
	s.StallsAt = n.stallsAt(s, slices.Concat(s.Voters, s.Outlook.Voters))
	s.Warnings = append(s.Warnings, s.Forecast(n.foundedWithSpare())...)
	s.Warnings = append(s.Warnings, s.AdviseEviction()...)
}

// absent returns the suspended voters who count against the cap, with the stake that they would have.
func (n *Node) absent(final *ledger.State) (voters []health.Voter) {
	for _, v := range final.Agenda().Absent {
		stake, _ := final.Withheld(v.Voter) // A failed read has stopped the store, and so the node.
		voters = append(voters, health.Voter{Address: v.Voter, Name: n.names()[v.Voter], Stake: stake, Silent: true})
	}
	return voters
}

// stakeIn returns the look-up by which an agenda weighs approvals.
func stakeIn(stakes ledger.Stakes) func(base.Address) (sortition.Stake, error) {
	return func(address base.Address) (sortition.Stake, error) {
		v, _ := stakes.Voter(address)
		return v.Stake, nil
	}
}

// stallsAt returns the first round of the look-back in which those who are not silent lack a quorum, or 0.
func (n *Node) stallsAt(s *health.Status, voters []health.Voter) base.Round {
	silent := map[base.Address]bool{}
	slices.SortStableFunc(voters, func(a, b health.Voter) int { return cmp.Compare(b.Share, a.Share) })
	for _, v := range voters {
		if v.Silent && len(silent) < foreseenSilent {
			silent[v.Address] = true
		}
	}
	var first base.Round
	for ahead := s.Horizon; ahead > 1; ahead = ahead.Back(1 + s.Horizon/foreseenRounds) {
		stakes := n.ledger.Stakes(s.FinalHash, s.Final+ahead)
		present := stakes.Total()
		for address := range silent {
			v, _ := stakes.Voter(address)
			present -= v.Stake
		}
		if stakes.Known() && (present == 0 || present < money.Quorum(n.params, stakes.Total())) {
			first = s.Final + ahead
		}
	}
	return first
}

// openChanges returns the changes that voters have approved on the ledger.
func (n *Node) openChanges(final *ledger.State) []health.Change {
	agenda, stakes, changes := final.Agenda(), final.Stakes(), []health.Change{}
	open, _ := agenda.Tally(stakeIn(stakes))
	for _, support := range open[:min(len(open), health.MaxChanges)] {
		c := health.Change{Change: support.Change, Version: support.Change.Version(), Share: stakes.Share(support.Stake)}
		if support.Change == agenda.Scheduled.Change {
			c.Round = agenda.Scheduled.Round
		}
		c.Approvers = n.labels(support.Voters)
		changes = append(changes, c)
	}
	return changes
}
