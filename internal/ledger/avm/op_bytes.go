package avm

import "encoding/binary"

func bigEndian(b []byte) (n uint64) {
	for _, digit := range b {
		n = n<<8 | uint64(digit)
	}
	return n
}

func opLen(m *machine)  { m.push(Uint(len(m.popBytes()))) }
func opItob(m *machine) { m.pushBytes(binary.BigEndian.AppendUint64(nil, m.popUint())) }

func opBtoi(m *machine) {
	b := m.popBytes()
	if len(b) > 8 {
		fail("btoi arg too long, got %d bytes", len(b))
	}
	m.pushUint(bigEndian(b))
}

func opBzero(m *machine) {
	n := m.popUint()
	require(n <= MaxValueBytes, "bzero attempted to create a too large string")
	m.pushBytes(m.alloc(int(n)))
}

func opConcat(m *machine) {
	b, a := m.popBytes(), m.popBytes()
	out := m.alloc(len(a) + len(b))
	copy(out, a)
	copy(out[len(a):], b)
	m.pushBytes(out)
}

func substring(b []byte, start, end uint64) []byte {
	require(start <= end, "substring end before start")
	require(end <= uint64(len(b)), "substring range beyond length of string")
	return b[start:end]
}

func opSubstring(m *machine) { m.pushBytes(substring(m.popBytes(), m.immediate(0), m.immediate(1))) }

func opSubstring3(m *machine) {
	start, end := m.popUints()
	m.pushBytes(substring(m.popBytes(), start, end))
}

func extract(b []byte, start, length uint64) []byte {
	switch end := start + length; {
	case start > uint64(len(b)):
		fail("extraction start %d is beyond length: %d", start, len(b))
	case end < start:
		fail("extraction end exceeds uint64")
	case end > uint64(len(b)):
		fail("extraction end %d is beyond length: %d", end, len(b))
	}
	return b[start : start+length]
}

func opExtract(m *machine) {
	b, start, length := m.popBytes(), m.immediate(0), m.immediate(1)
	if length == 0 {
		length = uint64(len(b)) - start
	}
	m.pushBytes(extract(b, start, length))
}

func opExtract3(m *machine) {
	start, length := m.popUints()
	m.pushBytes(extract(m.popBytes(), start, length))
}

func extractUint(width uint64) func(*machine) {
	return func(m *machine) {
		start := m.popUint()
		m.pushUint(bigEndian(extract(m.popBytes(), start, width)))
	}
}

func (m *machine) replaced(b []byte, start uint64, with []byte) []byte {
	if start > uint64(len(b)) {
		fail("replacement start %d beyond length: %d", start, len(b))
	}
	if end := start + uint64(len(with)); end > uint64(len(b)) {
		fail("replacement end %d beyond original length: %d", end, len(b))
	}
	out := m.clone(b)
	copy(out[start:], with)
	return out
}

func opReplace2(m *machine) {
	with := m.popBytes()
	m.pushBytes(m.replaced(m.popBytes(), m.immediate(0), with))
}

func opReplace3(m *machine) {
	with, start := m.popBytes(), m.popUint()
	m.pushBytes(m.replaced(m.popBytes(), start, with))
}

func opGetbyte(m *machine) {
	i, b := m.popUint(), m.popBytes()
	require(i < uint64(len(b)), "getbyte index beyond array length")
	m.push(Uint(b[i]))
}

func opSetbyte(m *machine) {
	i, to := m.popUints()
	b := m.clone(m.popBytes())
	require(to <= 255, "setbyte value > 255")
	require(i < uint64(len(b)), "setbyte index beyond array length")
	b[i] = byte(to)
	m.pushBytes(b)
}

// An integer's bits count from its lowest, and a string's from the highest of its first byte.

func opGetbit(m *machine) {
	i, v := m.popUint(), m.pop()
	if v.IsBytes() {
		require(i/8 < uint64(len(v.Bytes)), "getbit index beyond byteslice")
		m.push(Uint(v.Bytes[i/8] >> (7 - i%8) & 1))
		return
	}
	require(i < 64, "getbit index > 63 with Uint")
	m.pushUint(v.Uint >> i & 1)
}

func opSetbit(m *machine) {
	i, bit := m.popUints()
	v := m.pop()
	require(bit <= 1, "setbit value > 1")
	if v.IsBytes() {
		require(i/8 < uint64(len(v.Bytes)), "setbit index beyond byteslice")
		b, shift := m.clone(v.Bytes), 7-i%8
		b[i/8] = b[i/8]&^(1<<shift) | byte(bit)<<shift
		m.pushBytes(b)
		return
	}
	require(i < 64, "setbit index > 63 with Uint")
	m.pushUint(v.Uint&^(1<<i) | bit<<i)
}
