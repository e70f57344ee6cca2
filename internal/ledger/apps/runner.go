// Package apps is the rules of applications: their life, their state and boxes, and the work that programs may do.
//
// A Runner runs a group's programs on the virtual machine, over a books.Draft. It moves no money: it hands each
// transaction, inner ones too, to its caller, which calls back for those that are application calls.
package apps

import (
	"cmp"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/sortition"
)

// Source is what programs can learn of the state before their block, beyond its books.
type Source interface {
	// Time is that of the last block.
	Time() base.Timestamp
	// NextStake returns an account's stake in the next round's lotteries, and that of all voters.
	NextStake(base.Address) (stake, total sortition.Stake, err error)
}

// Performer carries out member i of a group.
type Performer func(g *avm.Group, i int) error

// Block is the block in which programs run.
type Block struct {
	Draft     *books.Draft
	Source    Source
	Constants *books.Constants
	Params    *genesis.Params
	Version   rules.Version
	// Inner carries out an inner transaction, whose authority and fee are checked already.
	Inner Performer
}

// Runner runs the groups with programs of one block, one at a time.
type Runner struct {
	view    view
	decoded []txn.Signed // Room for the members of a group.
}

// NewRunner returns the runner of a block.
func NewRunner(b Block) *Runner {
	return &Runner{view: view{block: b, rules: rules.Nearest(b.Version), meter: meter{draft: b.Draft}}}
}

// Run checks a group's logic signatures, and then has apply carry out each member.
// It returns the work done, also after an error. Then the caller rolls the draft back.
func (r *Runner) Run(g *txn.Group, options avm.Options, apply Performer) (work avm.Work, err error) {
	running := r.prepare(g, options)
	m := &r.view.meter
	m.begin(running)
	defer func() {
		if cause := recover(); cause != nil {
			err = books.Refuse("transaction %s: %w: %v", g.ID(), avm.ErrPanic, cause)
		}
		if m.fault != nil { // The programs have seen wrong answers, so their verdict means nothing.
			err = m.fault
		}
		work = running.Work()
		m.group = nil
	}()
	if options.Tracer != nil {
		options.Tracer.BeginGroup(running)
	}
	if err := r.authorize(g, running); err != nil {
		return 0, err
	}
	for i := range running.Txns {
		m.member = g.Entries[i].ID
		m.epoch++ // The journal is to show what each member changed.
		if err := traced(running, i, apply); err != nil {
			return 0, err
		}
	}
	return 0, nil
}

func (r *Runner) prepare(g *txn.Group, options avm.Options) *avm.Group {
	members := make([]avm.Txn, g.Len())
	r.decoded = slices.Grow(r.decoded[:0], len(members))[:len(members)]
	for i := range members {
		members[i].Signed = &r.decoded[i]
		g.Decode(i, members[i].Signed)
	}
	b := &r.view.block
	network := &avm.Network{
		MinFee:      b.Params.MinFee,
		MinBalance:  b.Params.MinBalance,
		MaxValidity: b.Constants.MaxValidity,
		GenesisHash: b.Constants.GenesisHash,
		Rules:       r.view.rules,
	}
	return avm.NewGroup(members, network, avm.Payment{Usage: g.Usage(), Credit: g.Surplus(b.Params.MinFee)}, options)
}

func traced(g *avm.Group, i int, do Performer) error {
	if g.Tracer == nil {
		return do(g, i)
	}
	g.Tracer.BeginTxn(&g.Txns[i])
	err := do(g, i)
	g.Tracer.EndTxn(err)
	return err
}

// authorize runs the logic signatures. Their verdict stands for as long as what they can read does.
func (r *Runner) authorize(g *txn.Group, running *avm.Group) error {
	b, a := &r.view.block, g.Approval()
	setting := txn.Setting{MinFee: b.Params.MinFee, MinBalance: b.Params.MinBalance, Version: b.Version}
	if a != nil && a.Setting == setting && running.Tracer == nil {
		running.Charge(avm.Work(a.Work))
		return nil
	}
	check := func(g *avm.Group, i int) error { return g.Authorize(i, &r.view) }
	for i := range running.Txns {
		if t := &running.Txns[i]; t.Logic == nil || Impersonates(b.Source, t.Sender) {
			continue
		}
		if err := traced(running, i, check); err != nil {
			return books.Blame(g.Entries[i].ID, books.Refuse("%w", err))
		}
	}
	work := running.RoundWork()
	if work > 0 && len(r.view.meter.seen) == 0 {
		g.Approve(&txn.Approval{Setting: setting, Work: int64(work)})
	}
	return nil
}

// Signer returns who signs for an account. The group in hand is charged for the read.
func (r *Runner) Signer(address base.Address) base.Address {
	return cmp.Or(r.view.meter.account(address).AuthAddr, address)
}

// Refusal returns a rule that the group in hand has broken where no program could be told, or nil.
func (r *Runner) Refusal() error { return r.view.meter.refusal }
