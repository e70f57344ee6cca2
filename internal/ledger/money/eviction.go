package money

import (
	"cmp"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/sortition"
)

const (
	// evictionsPerShare is how many evictions a voter may approve at once for each 1/LargeVoters of the stake.
	evictionsPerShare = 4
	// maxEvictions leaves room for what one block adds before those of voters who have shrunk are dropped.
	maxEvictions = 2 * evictionsPerShare * LargeVoters
)

// Eviction is one voter's approval of taking another out of the vote.
type Eviction struct {
	Target, Voter base.Address
	// Round is that of the ledger as the voter saw it.
	Round base.Round
}

// EvictionSupport is who approves evicting one voter.
type EvictionSupport struct {
	Target base.Address
	Stake  sortition.Stake
	Voters []base.Address
}

// EvictionBy returns a voter's approval of evicting another, if they have given it.
func (a *Agenda) EvictionBy(voter, target base.Address) (Eviction, bool) {
	if i, found := a.findEviction(voter, target); found {
		return a.Evictions[i], true
	}
	return Eviction{}, false
}

func (a *Agenda) findEviction(voter, target base.Address) (int, bool) {
	return slices.BinarySearchFunc(a.Evictions, Eviction{Target: target, Voter: voter}, func(x, y Eviction) int {
		return cmp.Or(x.Target.Compare(y.Target), x.Voter.Compare(y.Voter))
	})
}

// TallyEvictions returns the open evictions, the best supported first.
func (a *Agenda) TallyEvictions(stakeOf func(base.Address) (sortition.Stake, error)) ([]EvictionSupport, error) {
	var all []EvictionSupport
	for _, approval := range a.Evictions {
		stake, err := stakeOf(approval.Voter)
		if err != nil {
			return nil, err
		}
		if len(all) == 0 || all[len(all)-1].Target != approval.Target {
			all = append(all, EvictionSupport{Target: approval.Target})
		}
		support := &all[len(all)-1]
		support.Stake += stake
		support.Voters = append(support.Voters, approval.Voter)
	}
	slices.SortStableFunc(all, func(x, y EvictionSupport) int { return cmp.Compare(y.Stake, x.Stake) })
	return all, nil
}

// allowedEvictions returns how many a voter may approve at once. It is none unless their stake is large.
func (e *Evaluator) allowedEvictions(voter base.Address) (int, error) {
	stake, err := e.stakeOf(voter)
	return evictionsPerShare * int(stake/LargeStake(e.delta.Totals.Stake)), err
}

// approveEviction records a large voter's approval, or renews it.
func (e *Evaluator) approveEviction(s *payment, target base.Address) error {
	account, err := e.peek(target)
	if err != nil {
		return err
	}
	allowed, err := e.allowedEvictions(s.Sender)
	if err != nil {
		return err
	}
	given := 0
	for _, approval := range e.agenda().Evictions {
		if approval.Voter == s.Sender {
			given++
		}
	}
	i, found := e.agenda().findEviction(s.Sender, target)
	switch {
	case target == s.Sender:
		return refuse(s, "%s cannot evict themselves, but can go offline", target)
	case account.Keys == nil:
		return refuse(s, "%s is no voter", target)
	case s.FirstValid < e.agenda().LastEviction:
		return refuse(s, "it was made before the eviction in round %d, which has changed who would remain", e.agenda().LastEviction)
	case found:
		e.amend().Evictions[i].Round = s.FirstValid
		return nil
	case given >= allowed:
		return refuse(s, "%s approves %d evictions already, which is the most for their stake", s.Sender, given)
	case len(e.agenda().Evictions) == maxEvictions:
		return refuse(s, "there are %d approvals of evictions already", maxEvictions)
	}
	a := e.amend()
	a.Evictions = slices.Insert(a.Evictions, i, Eviction{Target: target, Voter: s.Sender, Round: s.FirstValid})
	return nil
}

func (e *Evaluator) withdrawEviction(s *payment, target base.Address) error {
	i, found := e.agenda().findEviction(s.Sender, target)
	if !found {
		return refuse(s, "%s has not approved evicting %s", s.Sender, target)
	}
	a := e.amend()
	a.Evictions = slices.Delete(a.Evictions, i, i+1)
	return nil
}

// countEvictions evicts those against whom there is a quorum. It counts again after each, so
// that voters who approve each other's eviction cannot all go.
func (e *Evaluator) countEvictions() error {
	for {
		if _, err := e.keepCap(); err != nil { // Or a payment to the suspended would shrink the quorum.
			return err
		}
		if err := e.dropVoidEvictions(); err != nil {
			return err
		}
		open, err := e.agenda().TallyEvictions(e.stakeOf)
		if err != nil || len(open) == 0 || open[0].Stake < Quorum(e.agenda().Params, e.delta.Totals.Stake) {
			return err
		}
		if err := e.evict(open[0].Target); err != nil {
			return err
		}
	}
}

// dropVoidEvictions drops the approvals that have lapsed, that are more than their voter may have, or whose target is gone.
func (e *Evaluator) dropVoidEvictions() error {
	var kept []Eviction
	given := map[base.Address]int{}
	for _, approval := range e.agenda().Evictions {
		allowed, err := e.allowedEvictions(approval.Voter)
		if err != nil {
			return err
		}
		target, err := e.peek(approval.Target)
		if err != nil {
			return err
		}
		if given[approval.Voter] < allowed && target.Keys != nil && e.delta.Round-approval.Round < ApprovalRounds {
			given[approval.Voter]++
			kept = append(kept, approval)
		}
	}
	if len(kept) < len(e.agenda().Evictions) {
		e.amend().Evictions = kept
	}
	return nil
}

// evict deletes a voter's keys, so that only their spending key can bring them back.
func (e *Evaluator) evict(target base.Address) error {
	quorum := Quorum(e.agenda().Params, e.delta.Totals.Stake)
	e.strikeOff(target)
	e.amend().list(target)
	err := e.update(target, func(account *Account) {
		account.Keys, account.Standing = nil, &Standing{Seen: account.Presence().Seen, Suspended: true}
	})
	if err != nil {
		return err
	}
	known, err := e.leaveOut(target, quorum)
	if err != nil {
		return err
	}
	// Evictions add up. Whoever has not approved this one, knowing who would stay out, judged their others by another table.
	before := *e.agenda()
	a := e.amend()
	a.LastEviction = e.delta.Round
	a.Evictions = slices.DeleteFunc(slices.Clone(before.Evictions), func(other Eviction) bool {
		this, approved := before.EvictionBy(other.Voter, target)
		return !approved || this.Round < known
	})
	return nil
}

// leaveOut keeps an eviction from bringing back the absent whom it puts over the cap. It holds for those who were suspended
// already when a quorum approved it: those operators saw who would remain. They stay out, as after a restart.
// It returns the round in which the last of them was suspended.
func (e *Evaluator) leaveOut(target base.Address, quorum sortition.Stake) (last base.Round, err error) {
	stakes, suspended, err := e.absentStakes()
	if err != nil {
		return 0, err
	}
	for i, v := range e.agenda().Absent {
		if FitsCap(suspended, e.delta.Totals.Stake) {
			break
		}
		aware, err := e.approvingSince(target, v.Round)
		if err != nil || aware < quorum {
			return last, err // Fewer still knew of the later ones.
		}
		e.strikeOff(v.Voter)
		suspended, last = suspended-stakes[i], v.Round
	}
	return last, nil
}

// approvingSince returns the stake that has approved an eviction after seeing the block of a round.
func (e *Evaluator) approvingSince(target base.Address, r base.Round) (sum sortition.Stake, err error) {
	first, _ := e.agenda().findEviction(base.Address{}, target)
	for _, approval := range e.agenda().Evictions[first:] {
		if approval.Target != target {
			break
		}
		stake, err := e.stakeOf(approval.Voter)
		if err != nil {
			return 0, err
		}
		if approval.Round >= r {
			sum += stake
		}
	}
	return sum, nil
}
