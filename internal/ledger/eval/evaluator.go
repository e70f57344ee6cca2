// Package eval evaluates a block. It checks what all transactions have in common, hands each to the rules of money,
// apps or governance, and applies each group whole or not at all.
//
// An Evaluator applies groups, in order, on top of a Source, and yields a Delta. It knows no
// disk and no lock, so the ledger and the pool run the same rules.
package eval

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/slots"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

// Source is the state after some round.
type Source interface {
	books.Source
	apps.Source
	governance.Source
	// Lease returns the last round in which a lease is held, or any past round if it is free.
	Lease(LeaseKey) (base.Round, error)
	// Holds reports whether g, which has not expired, is in a block. It may skip the rounds up to after.
	Holds(g *txn.Group, after base.Round) (bool, error)
}

// Evaluator builds the block after a Source. It is for one goroutine at a time.
// Its groups must have passed Group.CheckForm, and their signatures are for the caller to verify.
type Evaluator struct {
	constants books.Constants
	params    *genesis.Params // A change takes effect only after the block's last transaction.
	source    Source

	draft  *books.Draft
	runner *apps.Runner
	clerk  *governance.Clerk

	delta  *Delta // Its changes to the books and the agenda are missing until Finish.
	work   avm.Work
	leases []leaseChange // Those that the group in hand has taken.
	hashes []slots.Hash  // Room for those of a group's accounts.
	hashed []byte        // Room for what a call did.
}

// NewEvaluator starts the round after source.
func NewEvaluator(constants books.Constants, source Source) (*Evaluator, error) {
	draft, err := books.NewDraft(constants, source)
	if err != nil {
		return nil, err
	}
	e := &Evaluator{
		constants: constants,
		params:    &source.Agenda().Params,
		source:    source,
		draft:     draft,
		delta:     &Delta{Leases: map[LeaseKey]books.Change[base.Round]{}},
	}
	e.clerk = governance.NewClerk(&e.constants, source, &draft.Accounts)
	e.runner = apps.NewRunner(apps.Block{
		Draft:     draft,
		Source:    source,
		Constants: &e.constants,
		Params:    e.params,
		Version:   e.clerk.Agenda().Version,
		Inner:     e.performInner,
	})
	return e, nil
}

// Reserve makes room for a number of transactions, and of the accounts that they touch.
func (e *Evaluator) Reserve(transactions, accounts int) { e.draft.Reserve(transactions, accounts) }

// Effects returns those of the added transactions. Later groups do not change the result.
func (e *Evaluator) Effects() movement.Log { return e.draft.Effects() }

// Twin returns the added group whose ID is that of g, or nil.
func (e *Evaluator) Twin(g *txn.Group) *txn.Group { return e.delta.Twin(g) }

// Group returns the added group that has a transaction, or nil.
func (e *Evaluator) Group(id txn.ID) *txn.Group { return e.delta.Group(id) }

// Len returns the number of transactions added.
func (e *Evaluator) Len() int { return e.delta.groups.transactions }

// Work returns that of the added groups' programs.
func (e *Evaluator) Work() avm.Work { return e.work }

// Adopt makes the block the first of a rules version that the ledger did not vote on. It comes before any group.
func (e *Evaluator) Adopt(v rules.Version) { e.clerk.Adopt(v) }

// Add applies a group, or returns why not and changes nothing.
func (e *Evaluator) Add(g *txn.Group) error { return e.AddAfter(g, 0) }

// AddAfter is Add for a group that is known not to be in the source's rounds up to after.
func (e *Evaluator) AddAfter(g *txn.Group, after base.Round) error {
	_, err := e.AddWithin(g, after, apps.MaxGroupWork)
	return err
}

// AddWithin is AddAfter with a lower limit on the work of the group's programs, beyond which it is refused with
// avm.ErrTooMuchWork. It returns the work that they did, also if they failed.
func (e *Evaluator) AddWithin(g *txn.Group, after base.Round, limit avm.Work) (avm.Work, error) {
	if !g.HasPrograms() {
		return e.add(g, after, nil)
	}
	return e.add(g, after, &Trial{Options: avm.Options{MaxWork: min(limit, apps.MaxGroupWork)}})
}

// Try is Add for a simulation, whose tracer sees every member. The evaluator is of no use afterwards.
func (e *Evaluator) Try(g *txn.Group, t Trial) error {
	_, err := e.add(g, 0, &t)
	return err
}

// add runs no program if trial is nil.
func (e *Evaluator) add(g *txn.Group, after base.Round, trial *Trial) (avm.Work, error) {
	if err := checkFresh(e.source, e.clerk.Agenda().Version, g, after); err != nil {
		return 0, err
	}
	if e.Twin(g) != nil {
		return 0, replayed(g)
	}
	e.hashes = AppendHashes(e.hashes[:0], g)
	e.draft.Accounts.Warm(e.hashes)

	e.leases = e.leases[:0]
	start, outcomes := e.draft.Begin(), len(e.delta.Outcomes)
	work, err := e.applyGroup(g, trial)
	if err != nil {
		e.draft.Restore(&start)
		e.delta.Outcomes = e.delta.Outcomes[:outcomes]
		return work, err
	}
	for _, lease := range e.leases {
		e.delta.Leases[lease.key] = lease.Change
	}
	e.delta.groups.add(g)
	e.work += work
	return work, nil
}

// AppendHashes adds those of each member's sender and receiver.
func AppendHashes(hashes []slots.Hash, g *txn.Group) []slots.Hash {
	for i := range g.Entries {
		hashes = append(hashes, slots.HashOf(&g.Entries[i].Sender), slots.HashOf(&g.Entries[i].Receiver))
	}
	return hashes
}

// Restart makes the block a restart, as governance.Clerk.Restart describes. All of its groups register keys.
func (e *Evaluator) Restart(hash base.Digest, stay []base.Address) (signers []base.Address, err error) {
	var registrants []base.Address
	for _, g := range e.delta.groups.list {
		registrants = append(registrants, g.Entries[0].Sender)
	}
	return e.clerk.Restart(hash, stay, registrants)
}

// Seal is Finish for a block whose header is known. It keeps what programs may ask about the block.
func (e *Evaluator) Seal(h *block.Header) (*Delta, error) {
	if e.clerk.Agenda().HasPrograms() {
		if err := apps.KeepBlock(e.draft, h); err != nil {
			return nil, err
		}
	}
	return e.Finish(h.Proposer)
}

// Finish pays the fees to the proposer, attends to the voters, and returns the block's changes.
// It ends the evaluator's use.
func (e *Evaluator) Finish(proposer base.Address) (*Delta, error) {
	if !e.clerk.Agenda().HasAssets() {
		e.draft.DropCounter()
	} else if err := e.draft.StoreCounter(); err != nil {
		return nil, err
	}
	reward, err := money.PayFees(e.draft, proposer)
	if err != nil {
		return nil, err
	}
	e.delta.Reward = reward
	if err := e.clerk.Finish(proposer); err != nil {
		return nil, err
	}
	changes, err := e.draft.Finish()
	if err != nil {
		return nil, err
	}
	e.delta.Changes = changes
	e.delta.Agenda = books.Change[*governance.Agenda]{Before: e.source.Agenda(), After: e.clerk.Agenda()}
	return e.delta, nil
}
