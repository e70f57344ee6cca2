package avm

import "github.com/allot-ledger/allot/internal/base"

// codeAppBox begins the opcodes that take a box's owner from under its name.
const codeAppBox = 0xd4

// box is one as it was when it was opened.
type box struct {
	owner          base.AppID
	name, contents []byte
	exists         bool
	use            *boxUse
}

// intent is what an opcode opens a box for.
type intent string

const (
	toRead  intent = "read"
	toWrite intent = "write"
)

// popBox opens the box whose name is on the stack, of which size bytes are wanted.
func (m *machine) popBox(to intent, size uint64) box {
	b := box{owner: m.app, name: m.popBytes()}
	if m.op.code == codeAppBox {
		b.owner = base.AppID(m.popUint())
	}
	switch {
	case len(b.name) == 0:
		fail("box names may not be zero length")
	case len(b.name) > MaxKeyBytes:
		fail("name too long: length was %d, maximum is %d", len(b.name), MaxKeyBytes)
	case size > MaxBoxBytes:
		fail("box size too large: %d, maximum is %d", size, MaxBoxBytes)
	case m.clearing:
		fail("boxes may not be accessed from ClearState program")
	}
	b.use = m.availableBox(b.owner, b.name)
	if m.version >= sinceFamilies {
		m.permit(b.owner, to)
	}
	if m.tracer != nil {
		m.tracer.Touching(Store{App: b.owner}, true, b.name)
	}
	b.contents, b.exists = m.ledger.Box(b.owner, b.name)
	return b
}

func (m *machine) popExistingBox(to intent, size uint64) box {
	b := m.popBox(to, size)
	if !b.exists {
		fail("no such box %#x", b.name)
	}
	return b
}

// write replaces a box, or deletes it if contents is nil.
func (m *machine) write(b box, contents []byte) {
	succeed(m.dirty(b.use, len(contents)))
	m.ledger.SetBox(b.owner, b.name, contents)
	m.traceBox(b, contents)
}

func (m *machine) traceBox(b box, contents []byte) {
	if m.tracer != nil {
		change := Change{Store: Store{App: b.owner}, Key: b.name, Value: Bytes(contents), Deleted: contents == nil}
		m.tracer.Changed(change, true)
	}
}

func opBoxCreate(m *machine) {
	size := m.popUint()
	b := m.popBox(toWrite, size)
	switch {
	case !b.exists:
		m.write(b, m.alloc(int(size)))
	case uint64(len(b.contents)) != size:
		fail("box size mismatch %d %d", len(b.contents), size)
	default:
		m.traceBox(b, b.contents)
	}
	m.push(truth(!b.exists))
}

func opBoxPut(m *machine) {
	contents := m.popBytes()
	b := m.popBox(toWrite, 0)
	if b.exists && len(b.contents) != len(contents) {
		fail("attempt to box_put wrong size %d != %d", len(b.contents), len(contents))
	}
	m.write(b, m.clone(contents))
}

func opBoxDel(m *machine) {
	b := m.popBox(toWrite, 0)
	if b.exists {
		m.write(b, nil)
	} else {
		m.traceBox(b, nil)
	}
	m.push(truth(b.exists))
}

func opBoxLen(m *machine) {
	b := m.popBox(toRead, 0)
	m.pushFound(Uint(len(b.contents)), b.exists)
}

func opBoxGet(m *machine) {
	b := m.popBox(toRead, 0)
	m.pushFound(Bytes(b.contents), b.exists)
}

// opBoxExtract copies, or else a byte on the stack could hold a whole box in memory.
func opBoxExtract(m *machine) {
	start, length := m.popUints()
	m.pushBytes(m.clone(extract(m.popExistingBox(toRead, saturated(start, length)).contents, start, length)))
}

func opBoxReplace(m *machine) {
	with, start := m.popBytes(), m.popUint()
	b := m.popExistingBox(toWrite, saturated(start, uint64(len(with))))
	m.write(b, m.replaced(b.contents, start, with))
}

func opBoxResize(m *machine) {
	size := m.popUint()
	b := m.popExistingBox(toWrite, size)
	contents := m.alloc(int(size))
	copy(contents, b.contents)
	m.write(b, contents)
}

func opBoxSplice(m *machine) {
	with := m.popBytes()
	start, length := m.popUints()
	b := m.popExistingBox(toWrite, 0)
	switch size := uint64(len(b.contents)); {
	case start > size:
		fail("replacement start %d beyond length: %d", start, size)
	case length > size-start:
		fail("splice end %d beyond original length: %d", start+length, size)
	case uint64(len(with)) > size-start:
		fail("splice inserted bytes too long")
	}
	contents := m.alloc(len(b.contents))
	at := copy(contents, b.contents[:start])
	at += copy(contents[at:], with)
	copy(contents[at:], b.contents[start+length:])
	m.write(b, contents)
}
