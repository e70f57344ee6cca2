package avm

import "slices"

func opPop(m *machine)  { m.pop() }
func opDup(m *machine)  { m.push(m.stack[len(m.stack)-1]) }
func opDup2(m *machine) { m.stack = append(m.stack, m.stack[len(m.stack)-2:]...) }

func opSwap(m *machine) {
	b, a := m.pop(), m.pop()
	m.stack = append(m.stack, b, a)
}

func opSelect(m *machine) {
	which, b := m.popUint(), m.pop()
	if which != 0 {
		m.stack[len(m.stack)-1] = b
	}
}

// reach returns the top of the stack, down to the depth that the instruction names.
func (m *machine) reach() []Value {
	depth := int(m.immediate(0))
	if depth >= len(m.stack) {
		fail("%s %d with stack size = %d", m.op.name, depth, len(m.stack))
	}
	return m.stack[len(m.stack)-1-depth:]
}

func opDig(m *machine) { m.push(m.reach()[0]) }

func opCover(m *machine) {
	top := m.reach()
	moved := top[len(top)-1]
	shifted := copy(top[1:], top)
	m.scan(32 * shifted)
	top[0] = moved
}

func opUncover(m *machine) {
	top := m.reach()
	moved := top[0]
	shifted := copy(top, top[1:])
	m.scan(32 * shifted)
	top[len(top)-1] = moved
}

func opBury(m *machine) {
	depth := int(m.immediate(0))
	require(depth > 0 && depth < len(m.stack), "bury outside stack")
	v := m.pop()
	m.stack[len(m.stack)-depth] = v
}

func opPopn(m *machine) {
	n := int(m.immediate(0))
	if n > len(m.stack) {
		fail("popn %d while stack contains %d", n, len(m.stack))
	}
	m.stack = m.stack[:len(m.stack)-n]
}

func opDupn(m *machine) {
	m.scan(128 * int(m.immediate(0)))
	for range m.immediate(0) {
		opDup(m)
	}
}

// An opcode that yields the i-th of something takes i from its immediate, its own code or the stack.

func byImmediate(get func(*machine, uint64) Value) func(*machine) {
	return func(m *machine) { m.push(get(m, m.immediate(0))) }
}

func byNumber(get func(*machine, uint64) Value, i uint64) func(*machine) {
	return func(m *machine) { m.push(get(m, i)) }
}

func byStack(get func(*machine, uint64) Value) func(*machine) {
	return func(m *machine) { m.push(get(m, m.popUint())) }
}

// constants appends those of the running instruction.
func (m *machine) constants(to []Value, f form) []Value {
	values, end, err := appendConstants(to, m.program, m.pc+1, f)
	succeed(err)
	m.next = end
	for _, v := range values[len(to):] {
		require(len(v.Bytes) <= MaxValueBytes, "a constant is too big for the stack")
	}
	m.scan(128 * (len(values) - len(to) - 1))
	return values
}

func opIntcblock(m *machine)  { m.ints = m.constants(m.ints[:0], formUints) }
func opBytecblock(m *machine) { m.strings = m.constants(m.strings[:0], formStrings) }
func opPushint(m *machine)    { m.stack = m.constants(m.stack, formUint) }
func opPushints(m *machine)   { m.stack = m.constants(m.stack, formUints) }
func opPushbytes(m *machine)  { m.stack = m.constants(m.stack, formString) }
func opPushbytess(m *machine) { m.stack = m.constants(m.stack, formStrings) }

func intConstant(m *machine, i uint64) Value {
	if i >= uint64(len(m.ints)) {
		fail("intc %d beyond %d constants", i, len(m.ints))
	}
	return m.ints[i]
}

func byteConstant(m *machine, i uint64) Value {
	if i >= uint64(len(m.strings)) {
		fail("bytec %d beyond %d constants", i, len(m.strings))
	}
	return m.strings[i]
}

// scratch holds a program's slots up to the last that it has stored to. The rest are zero.
type scratch []Value

func (s scratch) at(slot uint64) Value {
	if slot >= scratchSlots {
		fail("invalid Scratch index %d", slot)
	}
	if slot >= uint64(len(s)) {
		return Value{}
	}
	return s[slot]
}

func loadSlot(m *machine, slot uint64) Value { return m.scratch.at(slot) }

func (m *machine) store(slot uint64, v Value) {
	m.scratch.at(slot)
	if missing := int(slot) + 1 - len(m.scratch); missing > 0 {
		m.scan(64 * missing)
		m.scratch = slices.Grow(m.scratch, missing)[:slot+1]
	}
	m.scratch[slot] = v
	if m.tracer != nil {
		m.tracer.Stored(uint8(slot), v)
	}
}

func opStore(m *machine) { m.store(m.immediate(0), m.pop()) }

func opStores(m *machine) {
	v := m.pop()
	m.store(m.popUint(), v)
}
