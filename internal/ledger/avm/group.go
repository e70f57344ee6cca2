package avm

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Work measures the time that programs take. It is their cost, plus a charge for what costs
// overlook: long strings, inner transactions and the ledger's reads and writes.
type Work int64

// scansPerWork is the number of bytes that can be copied or compared in a unit of work.
const scansPerWork = 512

// ErrTooMuchWork is the failure of a group that passes Options.MaxWork.
var ErrTooMuchWork = errors.New("its programs do more work than is allowed")

// Options adjust how a group's programs run. All but MaxWork are for simulation.
type Options struct {
	MaxWork     Work
	ExtraBudget Cost
	MoreLogs    bool
	Tracer      Tracer
	Unnamed     Unnamed
	// Stop is asked before each step that Tracer sees. If it says so, the group fails with ErrTooMuchWork.
	Stop func() bool
}

// Limits under Options.MoreLogs.
const (
	MaxMoreLogs     = 2048
	MaxMoreLogBytes = 65536
)

// Group is transactions that run together: a client's, or those that a program has submitted.
type Group struct {
	Txns []Txn

	*pool
	caller    *machine  // Nil for a client's.
	scratches []scratch // What each member's program left.
	least     Version
}

// pool is what a client's group shares with all the inner ones under it.
type pool struct {
	Options
	network *Network
	top     []Txn

	budget, signatureBudget Cost
	feeCredit               base.Amount
	usage                   txn.Usage // What has been paid for.
	innersLeft              int
	scanned                 int64 // Work, in parts of scansPerWork.

	idle *machine // One that has finished, for the next call.

	resources
}

// Payment is what a client's group owes before its programs run, and by how much its fees exceed that.
type Payment struct {
	Usage  txn.Usage
	Credit base.Amount
}

// NewGroup prepares a client's group.
func NewGroup(txns []Txn, network *Network, paid Payment, options Options) *Group {
	p := &pool{
		Options: options, network: network, top: txns, feeCredit: paid.Credit, usage: paid.Usage,
		innersLeft: maxInnerTxns, budget: options.ExtraBudget, signatureBudget: SignatureBudget * Cost(len(txns)),
	}
	return p.newGroup(txns, nil)
}

func (p *pool) newGroup(txns []Txn, caller *machine) *Group {
	g := &Group{Txns: txns, pool: p, caller: caller}
	for _, t := range txns {
		if t.Type == txn.AppCall {
			p.budget += CallBudget
		}
		if t.Type == txn.AppCall || !t.RekeyTo.IsZero() {
			g.least = sinceRekeying
		}
	}
	return g
}

// IsInner reports whether a program submitted the group.
func (g *Group) IsInner() bool { return g.caller != nil }

// Work returns what the client's group has done so far.
func (g *Group) Work() Work { return Work(g.scanned / scansPerWork) }

// RoundWork rounds the work up to a whole unit and returns it, so that Charge can repeat it exactly.
func (g *Group) RoundWork() Work {
	g.scanned += (scansPerWork - g.scanned%scansPerWork) % scansPerWork
	return g.Work()
}

// Charge counts the ledger's own work for the group.
func (g *Group) Charge(w Work) { g.scanned += int64(w) * scansPerWork }

// Failure is a program's error, with its place.
type Failure struct {
	Err error
	App base.AppID // Zero for a logic signature.
	PC  int
	// Member is the transaction's place in its group.
	Member int

	program []byte
}

func (f *Failure) Unwrap() error { return f.Err }

// Program returns the one that failed, which the ledger may never have held.
func (f *Failure) Program() []byte { return f.program }

// Error is worded as Algorand's, since clients pick the application and the place out of it.
func (f *Failure) Error() string {
	if f.App == 0 {
		return fmt.Sprintf("rejected by logic err=%v. Details: pc=%d", f.Err, f.PC)
	}
	opcodes := lastOpcodes(f.program, f.PC)
	return fmt.Sprintf("logic eval error: %v. Details: app=%d, pc=%d, opcodes=%s", f.Err, f.App, f.PC, opcodes)
}

// ErrRejected is the outcome of a program that ends with zero.
var ErrRejected = errors.New("rejected by logic")

// Authorize runs the logic signature of a member.
func (g *Group) Authorize(i int, history History) error {
	program := g.Txns[i].Logic.Program
	g.Charge(Work(len(program)))
	if err := check(program, Signature, g.network.Rules, g.least, g.signatureBudget); err != nil {
		return err
	}
	for _, arg := range g.Txns[i].Logic.Args {
		if len(arg) > MaxValueBytes {
			return errors.New("LogicSig argument too large")
		}
	}
	m := g.newMachine(i, program, Signature, &g.signatureBudget)
	m.history = history
	return m.evaluate()
}

// Check refuses a program that a call in the group may not give to an application.
func (g *Group) Check(c *txn.Call, program []byte) error {
	g.Charge(Work(len(program)))
	v, _, err := VersionOf(program)
	if err != nil {
		return err
	}
	if err := checkAccess(v, c); err != nil {
		return err
	}
	return check(program, Application, g.network.Rules, g.least, g.budget)
}

// Call runs one of an application's programs, which has passed Check, for a member.
// If the error is ErrRejected or a *Failure, it is the program's own verdict.
func (g *Group) Call(i int, app base.AppID, program []byte, ledger Ledger) error {
	m := g.newMachine(i, program, Application, &g.budget)
	m.app, m.ledger, m.history = app, ledger, ledger
	if m.clearing = m.txn.Call.OnCompletion == txn.ClearState; m.clearing && g.budget < CallBudget {
		return fmt.Errorf("attempted ClearState execution with low OpcodeBudget %d", g.budget)
	}
	if err := g.openBoxes(m); err != nil {
		return err
	}
	err := m.evaluate()
	if err == nil {
		m.passOnReliance()
		err = m.writePrograms()
	}
	if len(m.scratch) > 0 {
		if g.scratches == nil {
			g.scratches = make([]scratch, len(g.Txns))
		}
		g.scratches[i] = m.scratch
	}
	g.idle = m
	return err
}
