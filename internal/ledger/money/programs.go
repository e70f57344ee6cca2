package money

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// Limits on the work of programs. BenchmarkWorstBlock measures what a unit can take.
const (
	// MaxGroupWork holds the full budgets of a group's logic signatures and calls, and as much again.
	MaxGroupWork avm.Work = 1_000_000
	// workPerMilli is what a block may do for each millisecond of Λ.
	workPerMilli avm.Work = 2000
)

// HasPrograms reports whether applications and logic signatures are allowed.
func (a *Agenda) HasPrograms() bool {
	return a.Rules().Programs && a.Params.NoPrograms == 0
}

// BlockWork returns the most work that a block's programs may do.
func (a *Agenda) BlockWork() avm.Work {
	return max(MaxGroupWork, workPerMilli*avm.Work(a.Params.BlockDelay))
}

// Trial says how a group's programs are run.
type Trial struct {
	avm.Options
	// Signer, unless it is nil, is asked whether a member may pass as signed by the address that should sign it.
	Signer func(member int, authorizer base.Address) bool

	work avm.Work
}

// Try is Add for a simulation, whose tracer sees every member. The evaluator is of no use afterwards.
func (e *Evaluator) Try(g *txn.Group, t Trial) error { return e.add(g, 0, &t) }

// runGroup is applyMembers for a group that may have programs.
func (e *Evaluator) runGroup(g *txn.Group, trial *Trial) (err error) {
	members := make([]avm.Txn, g.Len())
	e.decoded = slices.Grow(e.decoded[:0], len(members))[:len(members)]
	for i := range members {
		members[i].Signed = &e.decoded[i]
		g.Decode(i, members[i].Signed)
	}
	p, r := &e.agenda().Params, &e.run
	network := &avm.Network{MinFee: p.MinFee, MinBalance: p.MinBalance, MaxValidity: e.rules.MaxValidity, GenesisHash: e.rules.GenesisHash}
	r.begin(e, avm.NewGroup(members, network, g.Surplus(p.MinFee), trial.Options))
	defer func() {
		if cause := recover(); cause != nil {
			err = refusal{fmt.Errorf("transaction %s: %w: %v", g.ID(), avm.ErrPanic, cause)}
		}
		trial.work, err = r.group.Work(), cmp.Or(r.fault, err)
		r.group = nil
	}()
	if trial.Tracer != nil {
		trial.Tracer.BeginGroup(r.group)
	}
	if err := e.authorize(g, trial); err != nil {
		return err
	}
	for i := range members {
		if err := traced(trial.Tracer, &members[i], func() error { return e.runMember(g, i, trial) }); err != nil {
			return err
		}
	}
	return nil
}

func traced(tracer avm.Tracer, t *avm.Txn, do func() error) error {
	if tracer == nil {
		return do()
	}
	tracer.BeginTxn(t)
	err := do()
	tracer.EndTxn(err)
	return err
}

// authorize runs the logic signatures. Their verdict stands for as long as what they can read does.
func (e *Evaluator) authorize(g *txn.Group, trial *Trial) error {
	p, r := &e.agenda().Params, &e.run
	if a := g.Approval(); a != nil && a.MinFee == p.MinFee && a.MinBalance == p.MinBalance && trial.Tracer == nil {
		r.group.Charge(avm.Work(a.Work))
		return nil
	}
	for i := range r.group.Txns {
		if t := &r.group.Txns[i]; t.Logic != nil {
			if err := traced(trial.Tracer, t, func() error { return r.group.Authorize(i, r) }); err != nil {
				return refuse(new(memberOf(g, i)), "%w", err)
			}
		}
	}
	if work := r.group.RoundWork(); work > 0 && len(r.seen) == 0 {
		g.Approve(&txn.Approval{MinFee: p.MinFee, MinBalance: p.MinBalance, Work: int64(work)})
	}
	return nil
}

func (e *Evaluator) runMember(g *txn.Group, i int, trial *Trial) error {
	r, first := &e.run, len(e.overwritten)
	s, t := memberOf(g, i), &r.group.Txns[i]
	s.decoded, s.applied, s.programs = &t.Transaction, (*Applied)(&t.Effects), r.group
	if trial.Signer != nil {
		if signer := cmp.Or(r.account(s.Sender).AuthAddr, s.Sender); trial.Signer(i, signer) {
			s.Terms = new(*s.Terms)
			s.AuthAddr = signer
		}
	}
	r.payment = &s
	if err := cmp.Or(e.apply(&s), r.refusal); err != nil {
		return err
	}
	r.group.Created(t.Asset, 0)
	for _, changed := range e.overwritten[first:] {
		if err := e.checkMinimum(&s, changed.place); err != nil {
			return err
		}
	}
	if r.group.Work() > trial.MaxWork {
		return refuse(&s, "%w", avm.ErrTooMuchWork)
	}
	if !s.applied.IsZero() {
		e.delta.Outcomes = append(e.delta.Outcomes, Outcome{e.Len() + i, new(*s.applied)})
	}
	return nil
}

// Perform implements avm.Ledger.
func (r *run) Perform(g *avm.Group, i int) error {
	t := &g.Txns[i]
	s := payment{member: i, decoded: &t.Transaction, applied: (*Applied)(&t.Effects), programs: g}
	s.Entry, s.Terms = t.Summary(t.ID)
	records, accounts := len(r.e.rewritten), len(r.e.overwritten)
	from, err := r.e.place(&t.Sender)
	if err == nil {
		err = r.e.perform(&s, from)
	}
	if t.Type != txn.AppCall { // Its rules read and write behind the meter.
		g.Charge(writeWork * avm.Work(len(r.e.rewritten)-records+len(r.e.overwritten)-accounts))
	}
	if g.Created(t.Asset, 0); !errors.Is(err, ErrRefused) {
		r.note(err)
	}
	return err
}

// Seal is Finish for a block whose header is known. It keeps what programs may ask about the block.
func (e *Evaluator) Seal(h *block.Header) (*Delta, error) {
	if e.agenda().HasPrograms() {
		b := append(append(append(codec.Append64(make([]byte, 0, 129), h.Round), h.Seed[:]...), h.Prev[:]...), h.Proposer[:]...)
		b = append(codec.Append64(codec.Append64(codec.Append64(b, h.Time), e.fees), e.delta.Counter.After), byte(h.Version))
		if err := e.setRecord(blockKey(h.Round), b); err != nil {
			return nil, err
		}
	}
	return e.Finish(h.Proposer)
}

// blockKey names a record of the state, since a node that joined by snapshot has no earlier blocks.
func blockKey(r base.Round) Key { return KindBlock.Key().Number(uint64(r % avm.BlockWindow)) }

// Block implements avm.History.
func (r *run) Block(round base.Round) (avm.Block, bool) {
	var held base.Round
	b, _, err := readRecord(r, blockKey(round), func(in *codec.Reader) (b avm.Block) {
		held = base.Round(in.Uint64())
		in.Fill(b.Seed[:])
		in.Fill(b.Parent[:])
		in.Fill(b.Proposer[:])
		b.Time, b.Fees, b.Counter = in.Uint64()/1000, base.Amount(in.Uint64()), in.Uint64()
		b.Protocol = fmt.Sprintf("allot-v%d-protocol-%d", in.Byte(), r.e.rules.Protocol)
		return b
	})
	r.note(err)
	return b, held == round
}
