package avm

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// machine is one run of one program.
type machine struct {
	*Group
	member int
	txn    *Txn
	tracer Tracer

	mode     Mode
	app      base.AppID
	address  base.Address // The application's, once it is needed.
	clearing bool
	// reliant is set once it has read or written a box that its family may write.
	reliant bool
	ledger  Ledger
	history History

	program  []byte
	version  Version
	op       *op
	pc, next int
	funds    *Cost // The budget that it draws on.
	spent    Cost

	stack         []Value
	scratch       scratch
	frames        []frame
	called        bool // The last instruction was a callsub that led to a proto.
	ints, strings []Value

	logged  int   // Bytes.
	pending []Txn // The inner group in preparation.
	last    int   // Where the last submitted group starts among the transaction's inner ones.

	room [8]Value // For the stack of most programs.
}

func (g *Group) newMachine(i int, program []byte, mode Mode, funds *Cost) *machine {
	m := g.idle
	g.idle = nil
	if m == nil {
		m = new(machine)
	}
	*m = machine{Group: g, member: i, txn: &g.Txns[i], tracer: g.Tracer, mode: mode, program: program, funds: funds}
	m.stack = m.room[:0]
	return m
}

// failure is the panic with which an opcode ends its program. It never leaves evaluate.
type failure struct{ error }

func fail(format string, args ...any) { panic(failure{fmt.Errorf(format, args...)}) }

func require(holds bool, otherwise string) {
	if !holds {
		panic(failure{errors.New(otherwise)})
	}
}

func succeed(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[T any](v T, err error) T {
	succeed(err)
	return v
}

// ErrPanic marks a fault of the machine itself. It fails the group, even in a clear state program.
var ErrPanic = errors.New("panic in the virtual machine")

func (m *machine) evaluate() (err error) {
	if m.tracer != nil {
		m.tracer.BeginProgram(Run{Mode: m.mode, App: m.app, Clearing: m.clearing, Program: m.program})
	}
	defer func() {
		switch p := recover().(type) {
		case nil:
		case failure:
			if err = p.error; !errors.Is(err, ErrTooMuchWork) && !errors.Is(err, ErrPanic) {
				err = &Failure{Err: p.error, App: m.app, PC: m.pc, Member: m.member, program: m.program}
			}
		default:
			err = fmt.Errorf("%w at pc=%d: %v", ErrPanic, m.pc, p)
		}
		if m.tracer != nil {
			m.tracer.EndProgram(m.spent, err)
		}
	}()
	version, start, err := versionFrom(m.program, m.least)
	succeed(err)
	if m.mode == Application {
		succeed(checkAccess(version, m.txn.Call))
	}
	m.version, m.pc = version, start
	for ops := &byCode[m.version]; m.pc < len(m.program); m.pc = m.next {
		m.op = ops[m.program[m.pc]]
		if m.op.family != nil {
			m.op = m.op.family[m.program[m.pc+1]]
		}
		m.step()
	}
	if len(m.stack) != 1 {
		fail("stack len is %d instead of 1", len(m.stack))
	}
	require(!m.stack[0].IsBytes(), "stack finished with bytes not int")
	if m.stack[0].Uint == 0 {
		return ErrRejected
	}
	return nil
}

func (m *machine) step() {
	o, kept := m.op, 0
	if m.tracer != nil {
		if m.Stop != nil && m.Stop() {
			panic(failure{ErrTooMuchWork})
		}
		kept = max(0, len(m.stack)-m.touched())
		m.tracer.BeginStep(m.pc, m.touched())
	}
	first := len(m.stack) - len(o.takes)
	if first < 0 {
		fail("stack underflow in %s", o.name)
	}
	for i := range o.takes {
		if want, got := o.takes[i].kind, m.stack[first+i].kind(); want != kindAny && want != got {
			fail("%s arg %d wanted %s but got %s", o.name, i, want, got)
		}
	}
	m.pay()
	m.next = m.pc + o.size
	o.run(m)
	require(len(m.stack) <= MaxStack, "stack overflow")
	if m.tracer != nil {
		m.tracer.EndStep(m.stack[min(kept, len(m.stack)):])
	}
}

func (m *machine) pay() {
	p := &m.op.prices[0]
	if len(m.op.prices) > 1 {
		p = &m.op.prices[m.immediate(0)]
	}
	cost := p.base
	if p.each > 0 {
		cost += p.each * Cost((len(m.stack[len(m.stack)-1-p.depth].Bytes)+p.chunk-1)/p.chunk)
	}
	if cost > m.remaining() {
		fail("dynamic cost budget exceeded, executing %s: local program cost was %d", m.op.name, m.spent)
	}
	m.spent += cost
	*m.funds -= cost
	m.scan(int(cost) * scansPerWork)
}

// remaining is what the program may still spend.
func (m *machine) remaining() Cost {
	if m.clearing {
		return CallBudget - m.spent
	}
	return *m.funds
}

// scan counts the work of copying or comparing some bytes.
func (m *machine) scan(bytes int) {
	m.scanned += int64(max(bytes, 0))
	if m.scanned > int64(m.MaxWork)*scansPerWork {
		panic(failure{ErrTooMuchWork})
	}
}

func (m *machine) alloc(n int) []byte {
	m.scan(2 * n)
	return make([]byte, n)
}

func (m *machine) clone(b []byte) []byte { return append(m.alloc(len(b))[:0], b...) }

func (m *machine) immediate(i int) uint64 { return uint64(m.program[m.pc+1+i]) }

// field returns the i-th immediate, which must be one of a set.
func (m *machine) field(set *fieldSet, i int) byte {
	n := m.program[m.pc+1+i]
	if set.at(n, m.version) == nil {
		fail("invalid %s field %d", set.name, n)
	}
	return n
}

// The step has checked that the stack holds what an opcode's signature names.

func (m *machine) pop() Value {
	v := m.stack[len(m.stack)-1]
	m.stack = m.stack[:len(m.stack)-1]
	return v
}

func (m *machine) popUint() uint64  { return m.pop().Uint }
func (m *machine) popBytes() []byte { return m.pop().Bytes }

// popUints returns the two highest values, the deeper first.
func (m *machine) popUints() (a, b uint64) {
	b = m.popUint()
	return m.popUint(), b
}

func (m *machine) push(v Value) {
	if len(v.Bytes) > MaxValueBytes {
		fail("%s produced a too big (%d) byte-array", m.op.name, len(v.Bytes))
	}
	m.stack = append(m.stack, v)
}

func (m *machine) pushUint(n uint64)  { m.stack = append(m.stack, Value{Uint: n}) }
func (m *machine) pushBytes(b []byte) { m.push(Bytes(b)) }

func (m *machine) pushFound(v Value, found bool) {
	m.push(v)
	m.push(truth(found))
}

func (m *machine) appAddress() base.Address {
	if m.address.IsZero() {
		m.address = txn.AppAddress(m.app)
	}
	return m.address
}
