package governance

import (
	"cmp"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/books"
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
func (c *Clerk) allowedEvictions(voter base.Address) (int, error) {
	stake, err := c.stakeOf(voter)
	return evictionsPerShare * int(stake/LargeStake(c.accounts.TotalStake())), err
}

// approveEviction records a large voter's approval, or renews it.
func (c *Clerk) approveEviction(approval Eviction) error {
	voter, target := approval.Voter, approval.Target
	account, err := c.accounts.Peek(target)
	if err != nil {
		return err
	}
	allowed, err := c.allowedEvictions(voter)
	if err != nil {
		return err
	}
	given := 0
	for _, other := range c.agenda.Evictions {
		if other.Voter == voter {
			given++
		}
	}
	i, found := c.agenda.findEviction(voter, target)
	switch {
	case target == voter:
		return books.Refuse("%s cannot evict themselves, but can go offline", target)
	case account.Keys == nil:
		return books.Refuse("%s is no voter", target)
	case approval.Round < c.agenda.LastEviction:
		return books.Refuse("it was made before the eviction in round %d, which has changed who would remain",
			c.agenda.LastEviction)
	case found:
		c.amend().Evictions[i].Round = approval.Round
		return nil
	case given >= allowed:
		return books.Refuse("%s approves %d evictions already, which is the most for their stake", voter, given)
	case len(c.agenda.Evictions) == maxEvictions:
		return books.Refuse("there are %d approvals of evictions already", maxEvictions)
	}
	a := c.amend()
	a.Evictions = slices.Insert(a.Evictions, i, approval)
	return nil
}

func (c *Clerk) withdrawEviction(voter, target base.Address) error {
	i, found := c.agenda.findEviction(voter, target)
	if !found {
		return books.Refuse("%s has not approved evicting %s", voter, target)
	}
	a := c.amend()
	a.Evictions = slices.Delete(a.Evictions, i, i+1)
	return nil
}

// countEvictions evicts those against whom there is a quorum. It counts again after each, so
// that voters who approve each other's eviction cannot all go.
func (c *Clerk) countEvictions() error {
	for {
		if _, err := c.keepCap(); err != nil { // Or a payment to the suspended would shrink the quorum.
			return err
		}
		if err := c.dropVoidEvictions(); err != nil {
			return err
		}
		open, err := c.agenda.TallyEvictions(c.stakeOf)
		if err != nil || len(open) == 0 || open[0].Stake < Quorum(c.agenda.Params, c.accounts.TotalStake()) {
			return err
		}
		if err := c.evict(open[0].Target); err != nil {
			return err
		}
	}
}

// dropVoidEvictions drops the approvals that have lapsed, that are more than their voter may have,
// or whose target is gone.
func (c *Clerk) dropVoidEvictions() error {
	var kept []Eviction
	given := map[base.Address]int{}
	for _, approval := range c.agenda.Evictions {
		allowed, err := c.allowedEvictions(approval.Voter)
		if err != nil {
			return err
		}
		target, err := c.accounts.Peek(approval.Target)
		if err != nil {
			return err
		}
		if given[approval.Voter] < allowed && target.Keys != nil && c.round-approval.Round < ApprovalRounds {
			given[approval.Voter]++
			kept = append(kept, approval)
		}
	}
	if len(kept) < len(c.agenda.Evictions) {
		c.amend().Evictions = kept
	}
	return nil
}

// evict deletes a voter's keys, so that only their spending key can bring them back.
func (c *Clerk) evict(target base.Address) error {
	quorum := Quorum(c.agenda.Params, c.accounts.TotalStake())
	c.amend().strikeOff(target)
	c.amend().list(target)
	err := c.accounts.Update(target, func(account *books.Account) {
		account.Keys = nil
		account.Standing = &books.Standing{Seen: account.Presence().Seen, Suspended: true}
	})
	if err != nil {
		return err
	}
	known, err := c.leaveOut(target, quorum)
	if err != nil {
		return err
	}
	// Evictions add up. Whoever has not approved this one, knowing who would stay out,
	// judged their others by another table.
	before := *c.agenda
	a := c.amend()
	a.LastEviction = c.round
	a.Evictions = slices.DeleteFunc(slices.Clone(before.Evictions), func(other Eviction) bool {
		this, approved := before.EvictionBy(other.Voter, target)
		return !approved || this.Round < known
	})
	return nil
}

// leaveOut keeps an eviction from bringing back the absent whom it puts over the cap. It holds for those who were
// suspended already when a quorum approved it: those operators saw who would remain. They stay out, as after a
// restart. It returns the round in which the last of them was suspended.
func (c *Clerk) leaveOut(target base.Address, quorum sortition.Stake) (last base.Round, err error) {
	stakes, suspended, err := c.absentStakes()
	if err != nil {
		return 0, err
	}
	for i, v := range c.agenda.Absent {
		if FitsCap(suspended, c.accounts.TotalStake()) {
			break
		}
		aware, err := c.approvingSince(target, v.Round)
		if err != nil || aware < quorum {
			return last, err // Fewer still knew of the later ones.
		}
		c.amend().strikeOff(v.Voter)
		suspended -= stakes[i]
		last = v.Round
	}
	return last, nil
}

// approvingSince returns the stake that has approved an eviction after seeing the block of a round.
func (c *Clerk) approvingSince(target base.Address, r base.Round) (sum sortition.Stake, err error) {
	first, _ := c.agenda.findEviction(base.Address{}, target)
	for _, approval := range c.agenda.Evictions[first:] {
		if approval.Target != target {
			break
		}
		stake, err := c.stakeOf(approval.Voter)
		if err != nil {
			return 0, err
		}
		if approval.Round >= r {
			sum += stake
		}
	}
	return sum, nil
}
