package avm

import (
	"bytes"
	"cmp"
	"math/big"
)

func trimZeros(b []byte) []byte {
	for len(b) > 0 && b[0] == 0 {
		b = b[1:]
	}
	return b
}

func (m *machine) popDigits() []byte {
	b := m.popBytes()
	require(len(b) <= maxNumberSize, "math attempted on large byte-array")
	return b
}

func (m *machine) popBigs() (a, b *big.Int) {
	b = new(big.Int).SetBytes(m.popDigits())
	return new(big.Int).SetBytes(m.popDigits()), b
}

func opBigAdd(m *machine) {
	a, b := m.popBigs()
	m.pushBytes(a.Add(a, b).Bytes())
}

func opBigSub(m *machine) {
	a, b := m.popBigs()
	require(a.Cmp(b) >= 0, "byte math would have negative result")
	m.pushBytes(a.Sub(a, b).Bytes())
}

func opBigMul(m *machine) {
	a, b := m.popBigs()
	m.pushBytes(a.Mul(a, b).Bytes())
}

func opBigDiv(m *machine) {
	a, b := m.popBigs()
	require(b.Sign() != 0, "division by zero")
	m.pushBytes(a.Quo(a, b).Bytes())
}

func opBigMod(m *machine) {
	a, b := m.popBigs()
	require(b.Sign() != 0, "modulo by zero")
	m.pushBytes(a.Rem(a, b).Bytes())
}

func opBigSqrt(m *machine) {
	a := new(big.Int).SetBytes(m.popDigits())
	m.pushBytes(a.Sqrt(a).Bytes())
}

func bigTest(holds func(order int) bool) func(*machine) {
	return func(m *machine) {
		b, a := trimZeros(m.popDigits()), trimZeros(m.popDigits())
		m.push(truth(holds(cmp.Or(cmp.Compare(len(a), len(b)), bytes.Compare(a, b)))))
	}
}

// bytewise combines two strings, the shorter of which has zeros put before it.
func bytewise(f func(a, b byte) byte) func(*machine) {
	return func(m *machine) {
		long, short := m.popBytes(), m.popBytes()
		if len(long) < len(short) {
			long, short = short, long
		}
		out := m.alloc(len(long))
		m.scan(len(out) * 16)
		copy(out[len(out)-len(short):], short)
		for i := range out {
			out[i] = f(out[i], long[i])
		}
		m.pushBytes(out)
	}
}

func opBytesInvert(m *machine) {
	out := m.clone(m.popBytes())
	m.scan(len(out) * 4)
	for i := range out {
		out[i] = ^out[i]
	}
	m.pushBytes(out)
}
