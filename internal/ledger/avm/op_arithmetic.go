package avm

import (
	"math/big"
	"math/bits"
)

func test(holds func(a, b uint64) bool) func(*machine) {
	return func(m *machine) { m.push(truth(holds(m.popUints()))) }
}

func combine(f func(a, b uint64) uint64) func(*machine) {
	return func(m *machine) { m.pushUint(f(m.popUints())) }
}

func equality(want bool) func(*machine) {
	return func(m *machine) {
		b, a := m.pop(), m.pop()
		if a.kind() != b.kind() {
			fail("cannot compare (%s to %s)", a.kind(), b.kind())
		}
		m.scan(len(a.Bytes))
		m.push(truth(a.Equal(b) == want))
	}
}

func opNot(m *machine)    { m.push(truth(m.popUint() == 0)) }
func opInvert(m *machine) { m.pushUint(^m.popUint()) }

func opAdd(m *machine) {
	a, b := m.popUints()
	require(a+b >= a, "+ overflowed")
	m.pushUint(a + b)
}

func opSub(m *machine) {
	a, b := m.popUints()
	require(b <= a, "- would result negative")
	m.pushUint(a - b)
}

func opMul(m *machine) {
	high, low := bits.Mul64(m.popUints())
	require(high == 0, "* overflowed")
	m.pushUint(low)
}

func opDiv(m *machine) {
	a, b := m.popUints()
	require(b != 0, "/ 0")
	m.pushUint(a / b)
}

func opMod(m *machine) {
	a, b := m.popUints()
	require(b != 0, "% 0")
	m.pushUint(a % b)
}

func opShl(m *machine) {
	a, by := m.popUints()
	if by > 63 {
		fail("shl arg too big, (%d)", by)
	}
	m.pushUint(a << by)
}

func opShr(m *machine) {
	a, by := m.popUints()
	if by > 63 {
		fail("shr arg too big, (%d)", by)
	}
	m.pushUint(a >> by)
}

// opSqrt finds the root bit by bit, since floating point would round it.
func opSqrt(m *machine) {
	a, root := m.popUint(), uint64(0)
	for bit := uint64(1) << 31; bit > 0; bit >>= 1 {
		if try := root | bit; try*try <= a {
			root = try
		}
	}
	m.pushUint(root)
}

func opBitlen(m *machine) {
	v := m.pop()
	m.scan(len(v.Bytes) * 8)
	if digits := trimZeros(v.Bytes); len(digits) > 0 {
		m.push(Uint(8*(len(digits)-1) + bits.Len8(digits[0])))
	} else {
		m.push(Uint(bits.Len64(v.Uint)))
	}
}

// power returns a^b in 128 bits, or false if it has more.
func power(a, b uint64) (high, low uint64, fits bool) {
	require(a != 0 || b != 0, "0^0 is undefined")
	if a <= 1 {
		return 0, a, true
	}
	for low = 1; b > 0; b-- {
		over, upper := bits.Mul64(high, a)
		var carry uint64
		carry, low = bits.Mul64(low, a)
		if high = upper + carry; over != 0 || high < upper {
			return 0, 0, false
		}
	}
	return high, low, true
}

func opExp(m *machine) {
	a, b := m.popUints()
	high, low, fits := power(a, b)
	if !fits || high != 0 {
		fail("%d^%d overflow", a, b)
	}
	m.pushUint(low)
}

func opExpw(m *machine) {
	a, b := m.popUints()
	high, low, fits := power(a, b)
	if !fits {
		fail("%d^%d overflow", a, b)
	}
	m.pushWide(high, low)
}

func (m *machine) pushWide(high, low uint64) { m.stack = append(m.stack, Uint(high), Uint(low)) }

func opMulw(m *machine) { m.pushWide(bits.Mul64(m.popUints())) }

func opAddw(m *machine) {
	a, b := m.popUints()
	sum, carry := bits.Add64(a, b, 0)
	m.pushWide(carry, sum)
}

func opDivw(m *machine) {
	by := m.popUint()
	high, low := m.popUints()
	require(by != 0, "divw 0")
	if by <= high {
		fail("divw overflow: %d <= %d", by, high)
	}
	quotient, _ := bits.Div64(high, low, by)
	m.pushUint(quotient)
}

func wide(high, low uint64) *big.Int {
	n := new(big.Int).SetUint64(high)
	return n.Lsh(n, 64).Or(n, new(big.Int).SetUint64(low))
}

func opDivmodw(m *machine) {
	by, a := wide(m.popUints()), wide(m.popUints())
	require(by.Sign() != 0, "/ 0")
	quotient, rest := a.QuoRem(a, by, new(big.Int))
	for _, n := range []*big.Int{quotient, rest} {
		var b [16]byte
		n.FillBytes(b[:])
		m.pushWide(bigEndian(b[:8]), bigEndian(b[8:]))
	}
}
