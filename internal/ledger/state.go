package ledger

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/slots"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/ledger/replay"
	"github.com/allot-ledger/allot/sortition"
)

// State is the ledger after one block. It is safe for concurrent use, and its answers never change.
//
// A State keeps every later final block in memory, so hold one for a task and not for good.
type State struct {
	ledger *Ledger
	tip    *block.Tip
	block  *block.Block // Nil for the state that the ledger opened with.
	delta  *eval.Delta
	supply base.Amount

	parent   atomic.Pointer[State] // Nil once the block is final.
	next     atomic.Pointer[State] // The child that is final, or is being written.
	passed   chan struct{}         // Closed when a child is final.
	children []*State              // Guarded by ledger.mu.

	// The checkpoint's root, if a header named it before this block was final.
	rootOnce sync.Once
	root     base.Digest
	rootErr  error
}

func (l *Ledger) newState(tip *block.Tip, k *block.Block, delta *eval.Delta) *State {
	return &State{ledger: l, tip: tip, block: k, delta: delta, passed: make(chan struct{})}
}

// Tip returns the block's header, with what it takes to build on it.
func (s *State) Tip() *block.Tip { return s.tip }

// Block returns the block. It is nil for the final state that the ledger was opened with.
func (s *State) Block() *block.Block { return s.block }

// Round returns the block's round.
func (s *State) Round() base.Round { return s.tip.Round }

// Time implements eval.Source.
func (s *State) Time() base.Timestamp { return s.tip.Time }

// NextStake implements eval.Source.
func (s *State) NextStake(address base.Address) (stake, total sortition.Stake, err error) {
	stakes := s.ledger.Stakes(s.tip.Hash, s.Round()+1)
	if !stakes.Known() {
		return 0, 0, fmt.Errorf("block %d %w", s.Round()+1, ErrNoParent)
	}
	voter, _ := stakes.Voter(address)
	return voter.Stake, stakes.Total(), nil
}

// IsFinal reports whether the block has been committed.
func (s *State) IsFinal() bool { return s.parent.Load() == nil }

// Branch returns the states up to s that are not final, oldest first.
func (s *State) Branch() (branch []*State) {
	for parent := s.parent.Load(); parent != nil; s, parent = parent, parent.parent.Load() {
		branch = append(branch, s)
	}
	slices.Reverse(branch)
	return branch
}

// Supply returns all the money there is, which changes only in developer mode.
func (s *State) Supply() base.Amount { return s.supply }

// OnlineMoney returns the money of the accounts that are online.
func (s *State) OnlineMoney() base.Amount { return s.delta.Totals.Online }

// Totals implements eval.Source.
func (s *State) Totals() books.Totals { return s.delta.Totals }

// Agenda implements eval.Source.
func (s *State) Agenda() *governance.Agenda { return s.delta.Agenda.After }

// CheckKnown returns ErrUnknownRules if the next block has rules that this program lacks.
func (s *State) CheckKnown() error {
	if v := s.Agenda().Version; v > rules.Latest {
		return fmt.Errorf("the network is on rules version %d from round %d, "+
			"and this program knows versions 1 to %d: %w", v, s.Round()+1, rules.Latest, ErrUnknownRules)
	}
	return nil
}

// Draft returns the header from which a proposer starts the next block.
func (s *State) Draft() block.Header {
	h := s.tip.Empty()
	h.Version, h.Checkpoint = s.Agenda().Version, s.NextCheckpoint()
	return h
}

// Stakes returns the table that this block's balances make, for the lotteries a horizon later.
func (s *State) Stakes() Stakes {
	return s.ledger.Stakes(s.tip.Hash, s.Round()+s.ledger.constants.Horizon)
}

// Withheld returns the stake that a suspended account would have in Stakes.
func (s *State) Withheld(address base.Address) (sortition.Stake, error) {
	account, err := s.Account(address)
	return s.ledger.constants.Withheld(account, s.Round()+s.ledger.constants.Horizon), err
}

// Voters implements eval.Source.
func (s *State) Voters(least sortition.Stake) ([]base.Address, error) {
	stakes := s.Stakes()
	// Once a round is final the ledger has only its final block's table.
	if !stakes.Known() || s.ledger.State(s.tip.Hash) != s && !s.IsFinal() {
		return nil, fmt.Errorf("block %d %w", s.Round()+1, ErrNoParent)
	}
	return stakes.atLeast(least), nil
}

// Group returns the group in this very block that has a transaction, or nil.
func (s *State) Group(id txn.ID) *txn.Group { return s.delta.Group(id) }

// Has reports whether this very block has the transactions of a group.
func (s *State) Has(g *txn.Group) bool { return s.delta.Twin(g) != nil }

// Evaluator starts a block on s, with room for about the given number of transactions.
func (s *State) Evaluator(transactions int) (*eval.Evaluator, error) {
	e, err := eval.NewEvaluator(s.ledger.constants, s)
	if err == nil {
		// Blocks in a row touch about as many accounts, and growing the list costs more than filling it.
		e.Reserve(transactions, min(2*transactions, s.delta.Touched()*5/4))
	}
	return e, err
}

// read returns a value as of s. It goes down the branch to a final state, and from there to the
// store. The store may have moved on, but then the first later block to change the value knows
// what it was. That block is linked before it is written, so looking for it last leaves no race.
func read[V any](s *State, changed func(*eval.Delta) (books.Change[V], bool), load func() (V, error)) (V, error) {
	for {
		if c, ok := changed(s.delta); ok {
			return c.After, nil
		}
		parent := s.parent.Load()
		if parent == nil {
			break
		}
		s = parent
	}
	value, err := load()
	for s = s.next.Load(); s != nil; s = s.next.Load() {
		if c, ok := changed(s.delta); ok {
			return c.Before, nil
		}
	}
	return value, err
}

// Account returns an account, which is the zero Account if it does not exist.
func (s *State) Account(address base.Address) (Account, error) {
	return read(s, func(d *eval.Delta) (books.Change[Account], bool) { return d.Account(address) },
		func() (Account, error) { return s.ledger.loadAccount(&address) })
}

// Warm implements eval.Source.
func (s *State) Warm(hashes []slots.Hash) {
	for at := s; at != nil; at = at.parent.Load() {
		hashes = at.delta.Warm(hashes)
	}
	c := s.ledger.cache
	c.mu.RLock()
	defer c.mu.RUnlock()
	c.warm(hashes)
}

// Lease implements eval.Source.
func (s *State) Lease(key eval.LeaseKey) (base.Round, error) {
	return read(s, func(d *eval.Delta) (c books.Change[base.Round], ok bool) { c, ok = d.Leases[key]; return c, ok },
		func() (base.Round, error) { return loadNumber[base.Round](s.ledger.store, leaseKey(key)) })
}

// Edge implements eval.Source.
func (s *State) Edge(r base.Round) (books.Edge, error) {
	return read(s, func(d *eval.Delta) (c books.Change[books.Edge], ok bool) { c, ok = d.Edges[r]; return c, ok },
		func() (books.Edge, error) { return loadNumber[books.Edge](s.ledger.store, edgeKey(r)) })
}

// Holds implements eval.Source.
func (s *State) Holds(g *txn.Group, after base.Round) (bool, error) {
	for s.Round() > after {
		if s.Has(g) {
			return true, nil
		}
		parent := s.parent.Load()
		if parent == nil {
			return s.ledger.index.Holds(&g.Entries[0], replay.Range{Min: after + 1, Max: s.Round()})
		}
		s = parent
	}
	return false, nil
}
