package avm_test

import (
	"encoding/hex"
	"math/big"
)

// This file is schoolbook arithmetic on curves of the form y² = x³ + b. It owes nothing to the machine's libraries.

func integer(digits string) *big.Int {
	x, ok := new(big.Int).SetString(digits, 0)
	if !ok {
		panic(digits + " is not a number")
	}
	return x
}

// padded writes numbers in the notation, as one string with some bytes for each.
func padded(width int, numbers ...*big.Int) string {
	text := "0x"
	for _, x := range numbers {
		text += hex.EncodeToString(x.FillBytes(make([]byte, width)))
	}
	return text
}

// complexInt is re + im·i, where i² = −1. In a prime field im is zero.
type complexInt struct{ re, im *big.Int }

func realInt(x int64) complexInt { return complexInt{big.NewInt(x), new(big.Int)} }

func (a complexInt) equals(b complexInt) bool { return a.re.Cmp(b.re) == 0 && a.im.Cmp(b.im) == 0 }

// modulus does the arithmetic of a prime field and of its quadratic extension.
type modulus struct{ p *big.Int }

func (m modulus) reduce(re, im *big.Int) complexInt {
	return complexInt{re.Mod(re, m.p), im.Mod(im, m.p)}
}

func (m modulus) add(a, b complexInt) complexInt {
	return m.reduce(new(big.Int).Add(a.re, b.re), new(big.Int).Add(a.im, b.im))
}

func (m modulus) sub(a, b complexInt) complexInt {
	return m.reduce(new(big.Int).Sub(a.re, b.re), new(big.Int).Sub(a.im, b.im))
}

func (m modulus) mul(a, b complexInt) complexInt {
	re, im := new(big.Int).Mul(a.re, b.re), new(big.Int).Mul(a.re, b.im)
	re.Sub(re, new(big.Int).Mul(a.im, b.im))
	im.Add(im, new(big.Int).Mul(a.im, b.re))
	return m.reduce(re, im)
}

func (m modulus) div(a, b complexInt) complexInt {
	conjugate := complexInt{b.re, new(big.Int).Neg(b.im)}
	inverseNorm := new(big.Int).ModInverse(m.mul(b, conjugate).re, m.p)
	return m.mul(m.mul(a, conjugate), complexInt{inverseNorm, new(big.Int)})
}

// sqrt returns a root of a, whose imaginary part is not zero, and false if it finds none.
func (m modulus) sqrt(a complexInt) (complexInt, bool) {
	norm := m.mul(a, complexInt{a.re, new(big.Int).Neg(a.im)})
	if norm.re.ModSqrt(norm.re, m.p) == nil {
		return a, false
	}
	re := m.div(m.add(complexInt{a.re, new(big.Int)}, norm), realInt(2))
	if re.re.ModSqrt(re.re, m.p) == nil {
		return a, false
	}
	im := m.div(complexInt{a.im, new(big.Int)}, m.add(re, re))
	return complexInt{re.re, im.re}, true
}

// affine is a point. As in the machine, (0, 0) stands for the one at infinity.
type affine struct{ x, y complexInt }

var infinity = affine{realInt(0), realInt(0)}

func (p affine) equals(q affine) bool { return p.x.equals(q.x) && p.y.equals(q.y) }

func (m modulus) negate(p affine) affine { return affine{p.x, m.sub(realInt(0), p.y)} }

func (m modulus) plus(p, q affine) affine {
	var slope complexInt
	switch {
	case p.equals(infinity):
		return q
	case q.equals(infinity):
		return p
	case p.equals(m.negate(q)):
		return infinity
	case p.equals(q):
		slope = m.div(m.mul(realInt(3), m.mul(p.x, p.x)), m.add(p.y, p.y))
	default:
		slope = m.div(m.sub(q.y, p.y), m.sub(q.x, p.x))
	}
	x := m.sub(m.mul(slope, slope), m.add(p.x, q.x))
	return affine{x, m.sub(m.mul(slope, m.sub(p.x, x)), p.y)}
}

func (m modulus) times(p affine, k *big.Int) affine {
	sum := infinity
	for bit := k.BitLen() - 1; bit >= 0; bit-- {
		sum = m.plus(sum, sum)
		if k.Bit(bit) == 1 {
			sum = m.plus(sum, p)
		}
	}
	return sum
}
