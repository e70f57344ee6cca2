package avm

import "slices"

const codeProto = 0x8a

// frame is a call of a subroutine.
type frame struct {
	back, height  int // Where it returns to, and the stack's height at the call.
	declared      bool
	args, results int
}

func opErr(*machine) { fail("err opcode executed") }

func opAssert(m *machine) {
	if m.popUint() == 0 {
		fail("assert failed pc=%d", m.pc)
	}
}

func opReturn(m *machine) {
	verdict := m.pop()
	m.stack = append(m.stack[:0], verdict)
	m.next = len(m.program)
}

// Every program was checked before it runs, so branches lead to instructions.

// branch takes the instruction's one label, if told to. It returns where the next instruction is.
func (m *machine) branch(taken bool) (following int) {
	var target int
	if m.version < sinceJumps {
		target = m.next + offsetAt(m.program, m.pc+1)
	} else {
		target, m.next = jumpAt(m.program, m.pc)
	}
	following = m.next
	if taken {
		m.next = target
	}
	return following
}

func opB(m *machine)   { m.branch(true) }
func opBnz(m *machine) { m.branch(m.popUint() != 0) }
func opBz(m *machine)  { m.branch(m.popUint() == 0) }

// branchTo takes the i-th of the instruction's labels, or goes on if there are too few.
func (m *machine) branchTo(i uint64) {
	count := m.immediate(0)
	m.next = m.pc + 2 + 2*int(count)
	if i < count {
		m.next += offsetAt(m.program, m.pc+2+2*int(i))
	}
}

func opSwitch(m *machine) { m.branchTo(m.popUint()) }

func opMatch(m *machine) {
	count := int(m.immediate(0))
	if count >= len(m.stack) {
		fail("match expects %d stack args while stack only contains %d", count+1, len(m.stack))
	}
	v := m.pop()
	m.scan(count * (64 + len(v.Bytes)))
	first := len(m.stack) - count
	m.branchTo(uint64(slices.IndexFunc(m.stack[first:], v.Equal)))
	m.stack = m.stack[:first]
}

func opCallsub(m *machine) {
	m.frames = append(m.frames, frame{back: m.branch(true), height: len(m.stack)})
	m.called = m.next < len(m.program) && m.program[m.next] == codeProto
}

func opProto(m *machine) {
	require(m.called, "proto was executed without a callsub")
	m.called = false
	f := &m.frames[len(m.frames)-1]
	f.declared, f.args, f.results = true, int(m.immediate(0)), int(m.immediate(1))
	if f.args > len(m.stack) {
		fail("callsub to proto that requires %d args with stack height %d", f.args, len(m.stack))
	}
}

func (m *machine) frame() frame {
	if len(m.frames) == 0 {
		fail("%s with empty callstack", m.op.name)
	}
	return m.frames[len(m.frames)-1]
}

func opRetsub(m *machine) {
	f := m.frame()
	if f.declared {
		switch left := len(m.stack) - f.height; {
		case left < 0:
			fail("retsub executed with stack below frame. Did you pop args?")
		case left == 0 && f.results > 0:
			fail("retsub executed with no return values on stack. proto declared %d", f.results)
		case left < f.results:
			fail("retsub executed with %d return values on stack. proto declared %d", left, f.results)
		}
		m.scan(32 * f.results)
		m.stack = append(m.stack[:f.height-f.args], m.stack[f.height:f.height+f.results]...)
	}
	m.frames = m.frames[:len(m.frames)-1]
	m.next = f.back
}

// frameSlot returns the place in the stack that the instruction names.
func (m *machine) frameSlot() *Value {
	f, offset := m.frame(), int(int8(m.immediate(0)))
	switch at := f.height + offset; {
	case f.declared && -offset > f.args:
		fail("%s %d in sub with %d args", m.op.name, offset, f.args)
	case at >= len(m.stack):
		fail("%s above stack", m.op.name)
	case at < 0:
		fail("%s below stack", m.op.name)
	}
	return &m.stack[f.height+offset]
}

func opFrameDig(m *machine) { m.push(*m.frameSlot()) }

func opFrameBury(m *machine) {
	v := m.pop()
	*m.frameSlot() = v
}
