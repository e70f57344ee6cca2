package simulate

import (
	"cmp"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// tracer fills a Result in as the group runs.
type tracer struct {
	*Result
	Tracing
	before  *ledger.State
	unnamed *unnamed

	open    []*level // The transactions in hand, the outermost first.
	touched map[touch]bool
	bytes   int
	fault   error

	// unauthorized is set if a logic signature has refused the group, so that none of its members ran.
	unauthorized bool
}

type level struct {
	*Txn
	place   int
	program *Program
}

type touch struct {
	avm.Store
	box bool
	key string
}

func newTracer(r *Result, before *ledger.State, tracing Tracing) *tracer {
	if tracing.State {
		r.Initial = map[base.AppID][]Initial{}
	}
	return &tracer{Result: r, Tracing: tracing, before: before, touched: map[touch]bool{}}
}

func (t *tracer) top() *level { return t.open[len(t.open)-1] }

// step returns the running instruction, or nil if it is not traced.
func (t *tracer) step() *Step {
	if p := t.top().program; t.Enable && t.bytes <= MaxTraceBytes {
		return &p.Steps[len(p.Steps)-1]
	}
	return nil
}

func (s *Step) effects() *Effects {
	if s.Effects == nil {
		s.Effects = new(Effects)
	}
	return s.Effects
}

// The methods below implement avm.Tracer.

func (t *tracer) BeginGroup(g *avm.Group) {
	for i := range g.Txns {
		if len(t.open) == 0 {
			t.Txns[i].Txn = &g.Txns[i]
			continue
		}
		parent := t.top()
		if g.Txns[i].Type == txn.AppCall {
			t.BudgetAdded += avm.CallBudget
		}
		parent.Spawned = append(parent.Spawned, &Txn{Txn: &g.Txns[i]})
	}
}

func (t *tracer) BeginTxn(running *avm.Txn) {
	siblings := t.Txns
	if len(t.open) > 0 {
		siblings = t.top().Spawned
		if s := t.step(); s != nil {
			s.effects().Spawned = append(s.effects().Spawned, t.top().Reached)
		}
		t.top().Reached++
	}
	place := slices.IndexFunc(siblings, func(other *Txn) bool { return other.Txn == running })
	t.open = append(t.open, &level{Txn: siblings[place], place: place})
}

func (t *tracer) EndTxn(err error) {
	if l := t.top(); err != nil && l.Signed.Logic != nil && l.Logic == nil { // It was too malformed to run.
		t.unauthorized = true
	}
	if err != nil && t.FailedAt == nil {
		for _, l := range t.open {
			t.FailedAt = append(t.FailedAt, l.place)
		}
	}
	t.open = t.open[:len(t.open)-1]
}

func (t *tracer) BeginProgram(run avm.Run) {
	l := t.top()
	l.program = (&Program{Code: run.Program})
	switch {
	case run.Mode == avm.Signature:
		l.Logic = l.program
		return
	case run.Clearing:
		l.Clear = l.program
	default:
		l.Approval = l.program
	}
	if t.unnamed != nil && len(t.open) == 1 {
		t.unnamed.begin(l.Txn, run.Program)
	}
}

// existed reports whether the initial state of an application is wanted, and if so makes sure that it is listed.
func (t *tracer) existed(id base.AppID) bool {
	if _, listed := t.Initial[id]; listed || !t.State {
		return listed
	}
	counter, err := books.CounterOf(t.before)
	t.fault = cmp.Or(t.fault, err)
	if id > base.AppID(counter) {
		return false
	}
	t.Initial[id] = nil
	return true
}

func (t *tracer) EndProgram(spent avm.Cost, err error) {
	l := t.top()
	if l.program == l.Logic {
		l.LogicCost, t.unauthorized = spent, err != nil
		return
	}
	t.open[0].AppCost, t.BudgetSpent = t.open[0].AppCost+spent, t.BudgetSpent+spent
	if l.program == l.Clear {
		l.Rollback = err
	}
}

func (t *tracer) BeginStep(pc, replaced int) {
	if !t.Enable {
		return
	}
	t.bytes += stepBytes
	if t.bytes <= MaxTraceBytes {
		if !t.Stack {
			replaced = 0
		}
		p := t.top().program
		p.Steps = append(p.Steps, Step{PC: pc, Popped: replaced})
	}
}

func (t *tracer) EndStep(added []avm.Value) {
	if s := t.step(); s != nil && t.Stack {
		s.Pushed = slices.Clone(added)
		for _, v := range added {
			t.bytes += stepBytes/2 + len(v.Bytes)
		}
	}
}

func (t *tracer) Stored(slot uint8, v avm.Value) {
	if s := t.step(); s != nil && t.Scratch {
		s.effects().Slot, s.effects().Stored = slot, new(v)
		t.bytes += stepBytes + len(v.Bytes)
	}
}

func (t *tracer) Changed(c avm.Change, box bool) {
	if s := t.step(); s != nil && t.State {
		s.effects().Change = &Initial{c, box}
		t.bytes += 2*stepBytes + len(c.Key) + len(c.Value.Bytes)
	}
}

func (t *tracer) Touching(s avm.Store, box bool, key []byte) {
	if !t.existed(s.App) || t.bytes > MaxTraceBytes || t.touched[touch{s, box, string(key)}] {
		return
	}
	t.touched[touch{s, box, string(key)}] = true
	v, found, err := t.initial(s, box, key)
	t.fault = cmp.Or(t.fault, err)
	t.bytes += len(key) + len(v.Bytes)
	if found {
		t.Initial[s.App] = append(t.Initial[s.App], Initial{avm.Change{Store: s, Key: key, Value: v}, box})
	}
}

func (t *tracer) initial(s avm.Store, box bool, key []byte) (v avm.Value, found bool, err error) {
	if box {
		contents, found, err := apps.BoxOf(t.before, s.App, key)
		return avm.Bytes(contents), found, err
	}
	values, err := apps.ValuesOf(t.before, s)
	v, found = values.Get(key)
	return v, found, err
}
