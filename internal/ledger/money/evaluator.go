package money

import (
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/txn"
	"github.com/allot-ledger/allot/sortition"
)

// accountsPerPayment counts the sender, the receiver and the heir of a closed account.
const accountsPerPayment = 3

// ErrRefused matches every error that says a payment breaks a rule, as opposed to a failed read.
var ErrRefused = errors.New("refused by the rules of money")

// ErrReplay matches the refusal of a payment that is there already.
var ErrReplay = errors.New("transaction already in ledger")

type refusal struct{ error }

func (r refusal) Is(target error) bool { return target == ErrRefused }
func (r refusal) Unwrap() error        { return r.error }

func refuse(s *txn.Signed, format string, args ...any) error {
	return refusal{fmt.Errorf("transaction %s: %s", s.ID, fmt.Sprintf(format, args...))}
}

// Evaluator builds the block after a Source. It is for one goroutine at a time.
// Its groups must have passed Group.Check, and their signatures are for the caller to verify.
type Evaluator struct {
	rules  Rules
	source Source
	delta  Delta
	fees   base.Amount

	// What the group in hand has overwritten or will add, so that it applies whole or not at all.
	overwritten []overwrite
	filled      []*uint64 // Slots of the delta's tables.
	leases      []leaseChange
}

type overwrite struct {
	place   int32
	account Account
}

type leaseChange struct {
	key LeaseKey
	Change[base.Round]
}

// NewEvaluator starts the round after source, with room for about the given number of payments.
func NewEvaluator(rules Rules, source Source, payments int) (*Evaluator, error) {
	e := &Evaluator{rules: rules, source: source, delta: newDelta(source.Round()+1, source.Totals(), payments)}
	lottery := e.delta.Round + rules.Horizon
	edge, err := source.Edge(lottery)
	if err != nil {
		return nil, err
	}
	if edge != 0 {
		e.delta.Totals.Stake += sortition.Stake(edge)
		e.delta.Edges[lottery] = Change[Edge]{Before: edge}
	}
	return e, nil
}

// Reserve makes room for a number of accounts.
func (e *Evaluator) Reserve(accounts int) {
	e.delta.Accounts = slices.Grow(e.delta.Accounts, accounts)
	e.delta.accountTable.reserve(accounts)
}

// Group returns the added group that has a payment, or nil.
func (e *Evaluator) Group(id txn.ID) *txn.Group { return e.delta.Group(id) }

// Len returns the number of payments added.
func (e *Evaluator) Len() int { return len(e.delta.payments) }

// CheckFresh refuses a group that the block after source cannot hold whatever the balances:
// one outside its rounds, or a replay. It is known not to be in the rounds up to after.
func CheckFresh(source Source, g *txn.Group, after base.Round) error {
	round := source.Round() + 1
	for i := range g.Txns {
		s := &g.Txns[i]
		if round < s.FirstValid || round > s.LastValid {
			return refusal{fmt.Errorf("txn dead: round %d outside of %d--%d", round, s.FirstValid, s.LastValid)}
		}
		if after+1 >= round {
			continue
		}
		if held, err := source.Holds(s, after); err != nil {
			return err
		} else if held {
			return replayed(s)
		}
	}
	return nil
}

func replayed(s *txn.Signed) error { return refusal{fmt.Errorf("%w: %s", ErrReplay, s.ID)} }

// Add applies a group, or returns why not and changes nothing.
func (e *Evaluator) Add(g *txn.Group) error { return e.AddAfter(g, 0) }

// AddAfter is Add for a group that is known not to be in the source's rounds up to after.
func (e *Evaluator) AddAfter(g *txn.Group, after base.Round) error {
	if err := CheckFresh(e.source, g, after); err != nil {
		return err
	}
	d := &e.delta
	totals, fees, accounts, payments, closings := d.Totals, e.fees, len(d.Accounts), len(d.payments), len(d.Closings)
	e.overwritten, e.filled, e.leases = e.overwritten[:0], e.filled[:0], e.leases[:0]
	d.accountTable.reserve(accounts + accountsPerPayment*len(g.Txns))
	d.paymentTable.reserve(payments + len(g.Txns))
	if err := e.applyGroup(g); err != nil {
		for i := len(e.overwritten) - 1; i >= 0; i-- {
			d.Accounts[e.overwritten[i].place].After = e.overwritten[i].account
		}
		for _, slot := range e.filled {
			*slot = 0
		}
		d.Totals, e.fees = totals, fees
		d.Accounts, d.payments, d.Closings = d.Accounts[:accounts], d.payments[:payments], d.Closings[:closings]
		return err
	}
	for _, lease := range e.leases {
		d.Leases[lease.key] = lease.Change
	}
	return nil
}

func (e *Evaluator) applyGroup(g *txn.Group) error {
	hadVoters := e.delta.Totals.Stake > 0
	for i := range g.Txns {
		s := &g.Txns[i]
		hash, index := hashKey((*[32]byte)(&s.ID)), e.Len()
		slot, twin := e.delta.findPayment(hash, &s.ID)
		if twin != absent {
			return replayed(s)
		}
		*slot, e.filled = slotFor(hash, index), append(e.filled, slot)
		e.delta.payments = append(e.delta.payments, payment{&s.ID, g})
		if err := e.apply(s, index); err != nil {
			return err
		}
	}
	if hadVoters && e.delta.Totals.Stake == 0 {
		return refuse(&g.Txns[len(g.Txns)-1], "it removes the last voter, after which no block could be made")
	}
	return nil
}

// place returns where an account is in the delta, and reads it in if it is not.
func (e *Evaluator) place(address base.Address) (int32, error) {
	d, hash := &e.delta, hashKey((*[32]byte)(&address))
	slot, i := d.findAccount(hash, &address)
	if i != absent {
		return i, nil
	}
	a, err := e.source.Account(address)
	if err != nil {
		return 0, err
	}
	*slot, e.filled = slotFor(hash, len(d.Accounts)), append(e.filled, slot)
	d.Accounts = append(d.Accounts, AccountChange{address, Change[Account]{a, a}})
	return int32(len(d.Accounts) - 1), nil
}

func (e *Evaluator) get(place int32) Account { return e.delta.Accounts[place].After }

func (e *Evaluator) set(place int32, a Account) {
	now := &e.delta.Accounts[place].After
	e.overwritten = append(e.overwritten, overwrite{place, *now})
	if now.Keys != nil || a.Keys != nil {
		e.delta.count(&e.rules, now, &a)
	}
	*now = a
}

// Finish pays the fees to the proposer, and returns the block's changes. It ends the evaluator's use.
func (e *Evaluator) Finish(proposer base.Address) (*Delta, error) {
	e.delta.accountTable.reserve(len(e.delta.Accounts) + 1)
	if _, err := e.credit(proposer, e.fees); err != nil {
		return nil, err
	}
	d := e.delta // A copy, so that the delta does not keep the source in memory.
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
	return &d, nil
}
