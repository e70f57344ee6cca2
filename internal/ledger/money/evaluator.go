package money

import (
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/base/slots"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/sortition"
)

// ErrRefused matches every error that says a payment breaks a rule, as opposed to a failed read.
var ErrRefused = errors.New("refused by the rules of money")

// ErrReplay matches the refusal of a payment that is there already.
var ErrReplay = errors.New("transaction already in ledger")

type refusal struct{ error }

func (r refusal) Is(target error) bool { return target == ErrRefused }
func (r refusal) Unwrap() error        { return r.error }

// refuse names the transaction, unless it is an inner one: then its program will name the outer.
func refuse(s *payment, format string, args ...any) error {
	if s.isInner() {
		return refusal{fmt.Errorf(format, args...)}
	}
	return refusal{fmt.Errorf("transaction %s: %w", s.ID, fmt.Errorf(format, args...))}
}

// Evaluator builds the block after a Source. It is for one goroutine at a time.
// Its groups must have passed Group.CheckForm, and their signatures are for the caller to verify.
type Evaluator struct {
	rules  Rules
	source Source
	delta  *Delta
	fees   base.Amount
	work   avm.Work

	journal
	run run // For the group in hand, if it has programs.

	hashes  []slots.Hash // Room for warm.
	decoded []txn.Signed // Room for the members of a group with programs.
}

// NewEvaluator starts the round after source.
func NewEvaluator(rules Rules, source Source) (*Evaluator, error) {
	e := &Evaluator{rules: rules, source: source, delta: newDelta(source.Round()+1, source.Totals(), source.Agenda())}
	e.begin()
	lottery := e.delta.Round + rules.Horizon
	edge, err := source.Edge(lottery)
	if err != nil {
		return nil, err
	}
	counter, err := CounterOf(source)
	if err != nil {
		return nil, err
	}
	e.delta.Counter = Change[Counter]{counter, counter}
	if edge != 0 {
		e.delta.Totals.Stake += sortition.Stake(edge)
		e.delta.Edges[lottery] = Change[Edge]{Before: edge}
	}
	return e, nil
}

// Reserve makes room for a number of accounts.
func (e *Evaluator) Reserve(accounts int) {
	s := &e.delta.accounts
	s.list = slices.Grow(s.list, accounts)
	s.table.Reserve(accounts)
}

// Twin returns the added group whose ID is that of g, or nil.
func (e *Evaluator) Twin(g *txn.Group) *txn.Group { return e.delta.Twin(g) }

// Group returns the added group that has a payment, or nil.
func (e *Evaluator) Group(id txn.ID) *txn.Group { return e.delta.Group(id) }

// Len returns the number of payments added.
func (e *Evaluator) Len() int { return e.delta.groups.payments }

// CheckFresh refuses a group that the block after source cannot hold whatever the balances:
// one that the rules lack, pays too little, is outside its rounds, or is a replay. It is known not to be in the rounds up to after.
func CheckFresh(source Source, g *txn.Group, after base.Round) error {
	return checkFresh(source, source.Agenda().Version, g, after)
}

func checkFresh(source Source, v rules.Version, g *txn.Group, after base.Round) error {
	if err := g.CheckSupported(v); err != nil {
		return refusal{err}
	}
	if g.HasPrograms() && source.Agenda().Params.NoPrograms != 0 {
		return refusal{fmt.Errorf("transaction %s: applications and logic signatures are %w on this network, until its voters approve no_programs=0", g.ID(), txn.ErrUnsupported)}
	}
	if err := g.CheckFees(source.Agenda().Params.MinFee); err != nil {
		if _, free := source.Agenda().NoticeIn(g); !free {
			return refusal{err}
		}
	}
	round := source.Round() + 1
	for i := range g.Entries {
		s := &g.Entries[i]
		if round < s.FirstValid || round > s.LastValid {
			return refusal{fmt.Errorf("txn dead: round %d outside of %d--%d", round, s.FirstValid, s.LastValid)}
		}
		if after = max(after, s.FirstValid.Back(1)); i > 0 || after+1 >= round { // The first member stands for all.
			continue
		}
		if held, err := source.Holds(g, after); err != nil {
			return err
		} else if held {
			return replayed(g)
		}
	}
	return nil
}

func replayed(g *txn.Group) error { return refusal{fmt.Errorf("%w: %s", ErrReplay, g.ID())} }

// Add applies a group, or returns why not and changes nothing.
func (e *Evaluator) Add(g *txn.Group) error { return e.AddAfter(g, 0) }

// AddAfter is Add for a group that is known not to be in the source's rounds up to after.
func (e *Evaluator) AddAfter(g *txn.Group, after base.Round) error {
	_, err := e.AddWithin(g, after, MaxGroupWork)
	return err
}

// AddWithin is AddAfter with a lower limit on the work of the group's programs, beyond which it is refused with
// avm.ErrTooMuchWork. It returns the work that they did, also if they failed.
func (e *Evaluator) AddWithin(g *txn.Group, after base.Round, limit avm.Work) (avm.Work, error) {
	if !g.HasPrograms() {
		return 0, e.add(g, after, nil)
	}
	trial := Trial{Options: avm.Options{MaxWork: min(limit, MaxGroupWork)}}
	err := e.add(g, after, &trial)
	if err == nil {
		e.work += trial.work
	}
	return trial.work, err
}

// Work returns that of the added groups' programs.
func (e *Evaluator) Work() avm.Work { return e.work }

func (e *Evaluator) add(g *txn.Group, after base.Round, trial *Trial) error {
	if err := checkFresh(e.source, e.agenda().Version, g, after); err != nil {
		return err
	} else if e.Twin(g) != nil {
		return replayed(g)
	}
	e.reset()
	d, start := e.delta, e.save()
	e.warm(g)
	if err := e.applyGroup(g, trial); err != nil {
		e.restore(&start)
		return err
	}
	for _, lease := range e.leases {
		d.Leases[lease.key] = lease.Change
	}
	d.groups.add(g)
	return nil
}

func (e *Evaluator) warm(g *txn.Group) {
	e.hashes = AppendHashes(e.hashes[:0], g)
	if missing := e.delta.Warm(e.hashes); len(missing) > 0 {
		e.source.Warm(missing)
	}
}

// AppendHashes adds those of each member's sender and receiver.
func AppendHashes(hashes []slots.Hash, g *txn.Group) []slots.Hash {
	for i := range g.Entries {
		hashes = append(hashes, slots.HashOf(&g.Entries[i].Sender), slots.HashOf(&g.Entries[i].Receiver))
	}
	return hashes
}

func (e *Evaluator) applyGroup(g *txn.Group, trial *Trial) error {
	if n, is := e.agenda().NoticeIn(g); is {
		e.delta.Counter.After++
		return e.takeNotice(new(memberOf(g, 0)), n)
	}
	hadVoters := e.delta.Totals.Stake > 0
	if trial != nil {
		if err := e.runGroup(g, trial); err != nil {
			return err
		}
	} else if err := e.applyMembers(g); err != nil {
		return err
	}
	if hadVoters && e.delta.Totals.Stake == 0 {
		return refuse(new(memberOf(g, g.Len()-1)), "it removes the last voter, after which no block could be made")
	}
	return nil
}

func (e *Evaluator) applyMembers(g *txn.Group) error {
	var p payment
	for i := range g.Entries {
		p = memberOf(g, i)
		if err := e.apply(&p); err != nil {
			return err
		}
		if p.applied != nil {
			e.delta.Outcomes = append(e.delta.Outcomes, Outcome{e.Len() + i, p.applied})
		}
	}
	return nil
}

// place returns where an account is in the delta, and reads it in if it is not.
func (e *Evaluator) place(address *base.Address) (int32, error) {
	s, hash := &e.delta.accounts, slots.HashOf(address)
	s.table.Reserve(len(s.list) + 1)
	slot, i := s.find(hash, address)
	if i != slots.Absent {
		return i, nil
	}
	a, err := e.source.Account(*address)
	if err != nil {
		return 0, err
	}
	e.filled = append(e.filled, slot)
	return s.add(slot, hash, address, &a), nil
}

func (e *Evaluator) get(place int32) Account { return e.delta.accounts.get(place) }

func (e *Evaluator) balance(place int32) base.Amount { return e.delta.accounts.balance(place) }

func (e *Evaluator) set(place int32, a Account) {
	s, now := &e.delta.accounts, e.get(place)
	old := overwrite{place: place, weight: now.Weight, balance: now.Balance}
	if s.list[place].rich != slots.Absent {
		old.rich = new(now)
	}
	e.overwritten = append(e.overwritten, old)
	e.delta.count(&e.rules, &now, &a)
	s.set(place, &a)
}

// setBalance is set for the usual change, which it makes in place.
func (e *Evaluator) setBalance(place int32, balance base.Amount) {
	if t := &e.delta.accounts.list[place]; t.rich == slots.Absent {
		e.overwritten = append(e.overwritten, overwrite{place: place, weight: t.weight.After, balance: t.balance.After})
		t.balance.After = balance
		return
	}
	a := e.get(place)
	a.Balance = balance
	e.set(place, a)
}

// Finish pays the fees to the proposer, attends to the voters, and returns the block's changes. It ends the evaluator's use.
func (e *Evaluator) Finish(proposer base.Address) (*Delta, error) {
	d := e.delta
	if !e.agenda().HasAssets() {
		d.Counter = Change[Counter]{}
	} else if d.Counter.After != d.Counter.Before {
		if err := e.setRecord(KindCounter.Key(), codec.Append64(nil, d.Counter.After)); err != nil {
			return nil, err
		}
	}
	if _, err := e.credit(&proposer, e.fees); err != nil {
		return nil, err
	}
	if e.agenda().HasNotices() {
		if err := e.attend(proposer); err != nil {
			return nil, err
		}
	}
	for r, gain := range d.edgeGains(&e.rules) {
		if gain == 0 {
			continue
		}
		before, err := e.source.Edge(r)
		if err != nil {
			return nil, err
		}
		d.Edges[r] = Change[Edge]{before, before + gain}
	}
	return d, nil
}
