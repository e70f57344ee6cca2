// Package simulate evaluates a group without keeping anything, and reports all that it would do.
package simulate

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
)

// Limits on a simulation.
const (
	MaxExtraBudget avm.Cost = 320_000
	// MaxTraceBytes bounds a trace, of which each step counts as stepBytes and the strings that it shows.
	MaxTraceBytes = 32 << 20
	stepBytes     = 64
)

// ErrRequest marks a request that cannot be simulated, as opposed to a group that fails.
var ErrRequest = errors.New("cannot simulate")

// Options lift some of the rules, and choose what is traced.
type Options struct {
	EmptySignatures, MoreLogs, UnnamedResources, FixSigners bool
	ExtraBudget                                             avm.Cost
	Trace                                                   Tracing
}

// Tracing says whether programs' steps are listed, and with which of their changes.
type Tracing struct{ Enable, Stack, Scratch, State bool }

// Result is what a group would do.
type Result struct {
	Txns []*Txn
	// Failure is why the group is refused, or nil. FailedAt is the path to the member, and through its inner ones.
	Failure  error
	FailedAt []int

	// Usage is what the group owes without its inner transactions.
	Usage txn.Usage

	BudgetAdded, BudgetSpent avm.Cost
	Unnamed                  Resources
	// Initial has, for each application that was there before, the keys that programs touched, as they were.
	Initial map[base.AppID][]Initial
}

// Initial is a key of an application's state, or a box.
type Initial struct {
	avm.Change
	Box bool
}

// Txn is one transaction, with what it did even if it then failed.
type Txn struct {
	*avm.Txn
	Spawned []*Txn
	// Reached counts those of Spawned that began, which is all unless one failed.
	Reached int
	// Logic, Approval and Clear are the programs that ran.
	Logic, Approval, Clear *Program
	// Rollback is why a clear state program's changes were undone.
	Rollback error

	// The rest is only for the group's own members.
	AppCost, LogicCost avm.Cost
	FixedSigner        base.Address
	Unnamed            Resources
}

// Program is one run. It has steps only if they are traced.
type Program struct {
	Code  []byte
	Steps []Step
}

// Step is one instruction.
type Step struct {
	PC, Popped int
	Pushed     []avm.Value
	*Effects   // Nil for most.
}

// Effects are what a step does beyond the stack.
type Effects struct {
	Slot    uint8
	Stored  *avm.Value
	Change  *Initial
	Spawned []int // Places among the transaction's inner ones, of those that began.
}

func (o *Options) check() error {
	switch t := o.Trace; {
	case o.ExtraBudget > MaxExtraBudget:
		return fmt.Errorf("extra budget %d > simulation extra budget limit %d", o.ExtraBudget, MaxExtraBudget)
	case o.FixSigners && !o.EmptySignatures:
		return errors.New("FixSigners requires AllowEmptySignatures to be enabled")
	case !t.Enable && (t.Stack || t.Scratch || t.State):
		return errors.New("basic trace must be enabled when enabling stack, scratch or state tracing")
	}
	return nil
}

// Run evaluates a group as the first of the block after a state. It gives up with the context's error.
func Run(ctx context.Context, s *ledger.State, required txn.Requirements, g *txn.Group, o Options) (*Result, error) {
	if err := o.check(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrRequest, err)
	}
	r := &Result{Usage: g.Usage()}
	for i := range g.Entries {
		r.Txns = append(r.Txns, &Txn{Txn: &avm.Txn{Signed: g.Txn(i)}})
	}
	if err := r.checkForm(ctx, s, g, required, &o); err != nil || r.Failure != nil {
		return r, err
	}
	e, err := s.Evaluator(g.Len())
	if err != nil {
		return nil, err
	}
	t := newTracer(r, s, o.Trace)
	trial := eval.Trial{Options: avm.Options{
		MaxWork:     apps.MaxGroupWork + avm.Work(o.ExtraBudget),
		ExtraBudget: o.ExtraBudget,
		MoreLogs:    o.MoreLogs,
		Tracer:      t,
		Stop:        func() bool { return t.bytes > MaxTraceBytes || ctx.Err() != nil },
	}}
	if o.UnnamedResources {
		t.unnamed = newUnnamed(r)
		trial.Unnamed = t.unnamed
		defer t.unnamed.finish()
	}
	if o.FixSigners {
		trial.Signer = r.fixSigner
	}
	err = e.Try(g, trial)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case t.fault != nil:
		return nil, t.fault
	case t.bytes > MaxTraceBytes:
		return nil, fmt.Errorf("%w: the trace would take over %d bytes; leave out the stack or the state",
			ErrRequest, MaxTraceBytes)
	case errors.Is(err, books.ErrRefused):
		r.fail(err)
	case err != nil:
		return nil, err
	}
	if o.FixSigners { // Only now are the signers known.
		r.checkPlaceholders(s)
	}
	if !t.unauthorized {
		r.addBudget(o.ExtraBudget)
	}
	return r, nil
}

// addBudget counts what the group's own calls bring. The tracer counts the inner ones.
func (r *Result) addBudget(extra avm.Cost) {
	for _, t := range r.Txns {
		if t.Type == txn.AppCall {
			r.BudgetAdded += avm.CallBudget + extra
			extra = 0
		}
	}
}

// checkForm fails the group if it is malformed or unsigned. Only a signature that is wrong is an error.
func (r *Result) checkForm(
	ctx context.Context, s *ledger.State, g *txn.Group, required txn.Requirements, o *Options,
) error {
	for i, t := range r.Txns {
		if g.Index(t.ID) < i {
			r.Failure, r.FailedAt = fmt.Errorf("%w: %s", eval.ErrReplay, t.ID), []int{i}
			return nil
		}
	}
	if err := g.CheckForm(required); err != nil {
		r.fail(err)
		return nil
	}
	for _, t := range r.Txns {
		if t.Call == nil || !t.Call.SetsPrograms() {
			continue
		}
		if err := avm.CheckVersions(t.Call); err != nil {
			r.fail(fmt.Errorf("transaction %s: %w", t.ID, err))
			return nil
		}
	}
	for i, t := range r.Txns {
		if ctx.Err() != nil { // A large multisig takes a while.
			return ctx.Err()
		}
		if t.LacksSignature() && o.EmptySignatures || s.Impersonates(t.Sender) {
			continue
		} else if t.IsUnsigned() {
			r.fail(fmt.Errorf("transaction %s: signedtxn has no sig", t.ID))
			return nil
		}
		if err := g.VerifyMember(i); errors.Is(err, txn.ErrSignature) {
			return fmt.Errorf("%w: %w", ErrRequest, err)
		} else if err != nil {
			r.fail(err)
			return nil
		}
	}
	if !o.FixSigners {
		r.checkPlaceholders(s)
	}
	return nil
}

// fail blames the member that the error names, or else the first, unless the tracer has seen one fail.
func (r *Result) fail(err error) {
	r.Failure = err
	if r.FailedAt == nil {
		text := err.Error()
		named := slices.IndexFunc(r.Txns, func(t *Txn) bool { return strings.Contains(text, t.ID.String()) })
		r.FailedAt = []int{max(0, named)}
	}
}

func (r *Result) fixSigner(member int, authorizer base.Address) bool {
	t := r.Txns[member]
	if t.LacksSignature() && t.Authorizer() != authorizer {
		t.FixedSigner = authorizer
	}
	return t.LacksSignature()
}
