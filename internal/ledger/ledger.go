// Package ledger holds the state of the chain: the last final block's, and that of each block above it.
//
// Apply evaluates a block in memory, on any branch. Commit makes one final, with one write. A
// State is a block's changes plus a link towards the store, so it is cheap, and it goes on giving
// the same answers while later blocks commit. The rules themselves are in package money.
//
// docs/design/ledger.md explains the design.
package ledger

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/replay"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// Account is all that the ledger knows of an address.
type Account = books.Account

// Errors that callers tell apart.
var (
	// ErrInvalid marks a block that breaks a rule. Any other error says nothing about its sender.
	ErrInvalid = errors.New("is invalid")
	// ErrOtherEffects comes with ErrInvalid. If the block is certified, it is this node that runs it wrongly.
	ErrOtherEffects = errors.New("its transactions do something else on this node than on its proposer's")
	// ErrNoParent marks a block whose parent is neither the last final block nor applied above it.
	ErrNoParent = errors.New("does not follow the last final block or one above it")
	// ErrUnknownRules marks a chain that goes on under a rules version that this program lacks.
	ErrUnknownRules = errors.New("install a release that knows it")
	ErrClosed       = errors.New("the ledger is closed")
)

// Ledger is safe for concurrent use.
type Ledger struct {
	store        *store.Store
	genesis      *genesis.Genesis
	genesisHash  base.Digest
	requirements txn.Requirements
	constants    books.Constants
	dev          *DevOptions // Nil outside developer mode.
	fork         *Fork       // That of dev.

	cache   *accountCache
	records recordCache
	voters  *voterTable
	index   *replay.Index

	final      atomic.Pointer[State]
	checkpoint atomic.Pointer[checkpointJob] // For the last final round that has one, or nil.

	mu     sync.Mutex // Never held across a read or a write of the store.
	states map[base.Digest]*State
	recent []*State

	commitMu sync.Mutex // Held while the store's state changes.
	stopped  error      // Why nothing more commits.

	listMu sync.Mutex // Held while older blocks are searched for payouts.

	movedFrom atomic.Uint64 // The blocks before this round lack their movements.
	filled    chan struct{} // Closed once no more of them will get theirs.

	ctx        context.Context // Ends with Close.
	cancel     context.CancelFunc
	background sync.WaitGroup
}

// Genesis returns the network's genesis, which must not be changed.
func (l *Ledger) Genesis() *genesis.Genesis { return l.genesis }

// GenesisHash returns the hash that names the network.
func (l *Ledger) GenesisHash() base.Digest { return l.genesisHash }

// Requirements returns what Group.Check needs after the last final block.
func (l *Ledger) Requirements() txn.Requirements {
	requirements := l.requirements
	requirements.MinFee = l.Final().Agenda().Params.MinFee
	return requirements
}

// Params returns the parameters in force after the last final block.
func (l *Ledger) Params() genesis.Params { return l.Final().Agenda().Params }

// Store returns the store that the ledger was opened on.
func (l *Ledger) Store() *store.Store { return l.store }

// Final returns the state after the last final block.
func (l *Ledger) Final() *State { return l.final.Load() }

// State returns the state after the last final block or an applied one above it, or else nil.
func (l *Ledger) State(hash base.Digest) *State {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.states[hash]
}

// Wait returns once the last final round is past after.
func (l *Ledger) Wait(ctx context.Context, after base.Round) error {
	for {
		final := l.Final()
		if final.Round() > after {
			return nil
		}
		select {
		case <-final.passed:
		case <-ctx.Done():
			return ctx.Err()
		case <-l.ctx.Done():
			return ErrClosed
		case <-l.store.Failed():
			return l.store.Err()
		}
	}
}

// Close stops the background work. The caller closes the store afterwards.
func (l *Ledger) Close() error {
	l.cancel()
	l.commitMu.Lock()
	l.stopped = ErrClosed
	l.commitMu.Unlock()
	l.background.Wait()
	return nil
}

// Apply checks a block, all but its proposer's proofs, and returns the state after it. It writes
// nothing. The state stays in memory until its round is final, so the caller bounds their number.
func (l *Ledger) Apply(k *block.Block) (*State, error) {
	hash := k.Hash()
	known := l.State(hash)
	if known != nil && known.block == k {
		return known, nil
	}
	if k.RootOfPayset() != k.PaysetRoot {
		return nil, invalid(k, errors.New("its payments are not those that its header names"))
	}
	if known != nil {
		return known, nil
	}
	parent := l.State(k.Prev)
	if parent == nil {
		return nil, fmt.Errorf("block %d %w", k.Round, ErrNoParent)
	}
	delta, err := l.evaluate(parent, k)
	if err != nil {
		return nil, err
	}
	return l.attach(parent, k, delta)
}

// attach makes an evaluated block known.
func (l *Ledger) attach(parent *State, k *block.Block, delta *eval.Delta) (*State, error) {
	return l.attachWithSupply(parent, k, delta, parent.supply)
}

func (l *Ledger) attachWithSupply(
	parent *State, k *block.Block, delta *eval.Delta, supply base.Amount,
) (*State, error) {
	s := l.newState(parent.tip.Extend(k.Header), k, delta)
	s.supply = supply
	s.parent.Store(parent)
	hash := s.tip.Hash

	l.mu.Lock()
	defer l.mu.Unlock()
	if known := l.states[hash]; known != nil {
		return known, nil
	}
	if l.states[k.Prev] == nil {
		return nil, fmt.Errorf("block %d %w", k.Round, ErrNoParent)
	}
	l.states[hash], parent.children = s, append(parent.children, s)
	return s, nil
}

func invalid(k *block.Block, cause error) error {
	return fmt.Errorf("block %d %w: %w", k.Round, ErrInvalid, cause)
}

func (l *Ledger) evaluate(parent *State, k *block.Block) (*eval.Delta, error) {
	if err := parent.tip.CheckChild(&k.Header); err != nil {
		return nil, invalid(k, err)
	}
	switch agenda := parent.Agenda(); {
	case k.IsRestart():
		return nil, invalid(k, errors.New("it is a restart, which takes the operator's consent"))
	case k.Round <= agenda.Resumes() && !k.IsEmpty():
		return nil, invalid(k, errors.New("the blocks after a restart are empty"))
	}
	e, err := l.addPayset(parent, k)
	if err != nil {
		return nil, err
	}
	if err := checkEffects(k, e.Effects()); err != nil {
		return nil, invalid(k, err)
	}
	if err := l.checkCheckpoint(parent, k); err != nil {
		return nil, err
	}
	return e.Seal(&k.Header)
}

func checkEffects(k *block.Block, effects movement.Log) error {
	if root := k.RootOfEffects(effects); root != k.EffectsRoot {
		return fmt.Errorf("%w: here their effects have the root %s, and the header says %s",
			ErrOtherEffects, root, k.EffectsRoot)
	}
	return nil
}

func (l *Ledger) addPayset(parent *State, k *block.Block) (*eval.Evaluator, error) {
	agenda := parent.Agenda()
	if err := parent.CheckKnown(); err != nil {
		return nil, err
	}
	if size, limit := k.Payset.Size(), int(agenda.Params.BlockBytes); size > limit {
		return nil, invalid(k, fmt.Errorf("its payments have %d bytes where the limit is %d", size, limit))
	}
	if count := len(k.Payset); count > block.MaxPaysetGroups {
		return nil, invalid(k, fmt.Errorf("it has %d groups where the limit is %d", count, block.MaxPaysetGroups))
	}
	e, err := parent.Evaluator(k.Payset.Len())
	if err != nil {
		return nil, err
	}
	switch {
	case k.Version > agenda.Version && (k.IsRestart() || !agenda.HasNotices()):
		e.Adopt(k.Version)
	case k.Version != agenda.Version && !k.IsEmpty():
		return nil, invalid(k, fmt.Errorf("it has rules version %d where the voters chose %d",
			k.Version, agenda.Version))
	}
	for _, g := range k.Payset {
		if !g.Verified() {
			return nil, invalid(k, fmt.Errorf("the signature of transaction %s has not been verified", g.ID()))
		}
		if err := g.CheckForm(l.requirements); err != nil {
			return nil, invalid(k, err)
		}
		if err := e.Add(g); err != nil {
			return nil, refused(k, err)
		}
		if limit := apps.BlockWork(&agenda.Params); e.Work() > limit {
			return nil, invalid(k,
				fmt.Errorf("its programs do more than the %d units of work that a block may hold", limit))
		}
	}
	return e, nil
}

// refused marks a block as invalid if err is a refusal, and not a failed read.
func refused(k *block.Block, err error) error {
	if errors.Is(err, books.ErrRefused) {
		return invalid(k, err)
	}
	return err
}
