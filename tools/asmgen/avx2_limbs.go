package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// AVX2 has half the lanes and no 52-bit multiplier, but the same elements in memory. A routine does
// four lanes and then the other four, and multiplies with doubles: for 0 ≤ xy < 2^103,
//
//	high = fma(x, y, 2^103)                     holds xy/2^51, rounded, in its low bits
//	low  = fma(x, y, 2^103 + 3·2^51 − high)     is exactly 3·2^51 plus what that rounding left
//
// Both have a fixed exponent, so their bits add up as integers, and one constant takes the exponents out.
const (
	halfBytes = vectorBytes / 2

	// carried bounds a limb after a carry, and so a factor and a limb of an addend.
	carried = limbMask + 19<<13

	highBase, lowBase = 0x1p103, 3 * 0x1p51
)

// quad is four field elements. Sixteen registers hold too few, so a limb is computed when it is used.
type quad struct {
	limb func(i int) VecVirtual // Returns a register of its own.
	max  uint64
}

func (a quad) require(bound uint64) { require(a.max, bound) }

// place is where a quad's limbs lie.
type place struct {
	first  Mem
	stride int
}

func inElement(m Mem) place { return place{m, vectorBytes} }

func (p place) limb(i int) Mem { return p.first.Offset(i * p.stride) }

func (p place) read(bound uint64) quad {
	return quad{func(i int) VecVirtual { return applyY(VMOVDQU, p.limb(i)) }, bound}
}

// readLane copies one lane to all four.
func (p place) readLane(bound uint64) quad {
	return quad{func(i int) VecVirtual { return applyY(VPBROADCASTQ, p.limb(i)) }, bound}
}

func (p place) write(a quad, bound uint64) {
	a.require(bound)
	for i := range limbs {
		VMOVDQU(a.limb(i), p.limb(i))
	}
}

func (a quad) plus(b quad) quad {
	return quad{func(i int) VecVirtual { return applyY(VPADDQ, a.limb(i), b.limb(i)) }, boundOf(a.max, 1, b.max)}
}

func (a quad) doubled() quad {
	return quad{func(i int) VecVirtual { l := a.limb(i); return applyY(VPADDQ, l, l) }, boundOf(0, 2, a.max)}
}

func (a quad) negated() quad {
	p := limbsOfMultiple(a.max)
	return quad{func(i int) VecVirtual { return applyY(VPSUBQ, a.limb(i), applyY(VMOVDQU, splat(p[i]))) }, p[1]}
}

func (a quad) minus(b quad) quad { return a.plus(b.negated()) }

// except is b in the lanes whose sign bit is set in where.
func (a quad) except(where Mem, b quad) quad {
	return quad{
		limb: func(i int) VecVirtual { return applyY(VBLENDVPD, applyY(VMOVDQU, where), b.limb(i), a.limb(i)) },
		max:  max(a.max, b.max),
	}
}

// carry moves all five carries at once. Its limbs are registers, each to be used once, and soon.
func (a quad) carry() quad {
	var out, over [limbs]VecVirtual
	for _, i := range []int{4, 0, 1, 2, 3} {
		l := a.limb(i)
		over[i], out[i] = applyY(VPSRLQ, U8(limbBits), l), applyY(VPAND, splat(limbMask), l)
		if i == 4 {
			VPMULUDQ(splat(19), over[i], over[i])
		} else {
			VPADDQ(over[(i+4)%limbs], out[i], out[i])
		}
	}
	VPADDQ(over[3], out[4], out[4])
	return quad{func(i int) VecVirtual { return out[i] }, boundOf(limbMask, 19, a.max>>limbBits)}
}

// frame hands out aligned room on the stack.
type frame struct {
	base Mem
	used int
}

func newFrame() *frame {
	base := GP64()
	LEAQ(AllocLocal(halfBytes).Offset(halfBytes-1), base)
	ANDQ(I8(-halfBytes), base)
	return &frame{base: Mem{Base: base}}
}

func (f *frame) vectors(n int) Mem {
	AllocLocal(n * halfBytes)
	f.used += n
	return f.base.Offset((f.used - n) * halfBytes)
}

func (f *frame) place() place { return place{f.vectors(limbs), halfBytes} }

// factor is a quad as doubles, none above carried.
type factor struct{ place }

func (f *frame) factor(a quad) factor {
	if a.max > carried {
		a = a.carry()
	}
	a.require(carried)
	out, unit := f.place(), splat(math.Float64bits(0x1p52))
	for i := range limbs {
		VMOVDQU(applyY(VSUBPD, unit, applyY(VPOR, unit, a.limb(i))), out.limb(i))
	}
	return factor{out}
}

// column is one of the ten limbs of a product in the making.
type column struct {
	sum  VecVirtual
	bias uint64 // The exponents and bases in sum.
	// The true value lies between −below and above.
	below, above uint64
}

func (c *column) add(bits VecVirtual, base float64, below, above uint64) {
	if c.sum == nil {
		c.sum = bits
	} else {
		c.sum = applyY(VPADDQ, bits, c.sum)
	}
	c.bias += math.Float64bits(base)
	c.below, c.above = boundOf(c.below, 1, below), boundOf(c.above, 1, above)
}

// mul returns a·b, which it keeps in the frame.
func (f *frame) mul(a, b factor) quad { return f.place().product(a, b) }

// product writes a·b. A square takes each cross product once.
func (p place) product(a, b factor) quad {
	var y [limbs]VecVirtual
	for j := range y {
		y[j] = applyY(VMOVDQU, b.limb(j))
	}
	first := applyY(VMOVDQU, splat(math.Float64bits(highBase)))
	second := applyY(VMOVDQU, splat(math.Float64bits(highBase+lowBase)))
	var c [2 * limbs]column
	diagonal := func(k int) {
		for i := max(0, k-limbs+1); i <= min(k, limbs-1) && (a != b || 2*i <= k); i++ {
			high := applyY(VMOVDQU, a.limb(i))
			VFMADD213PD(first, y[k-i], high)
			low := applyY(VSUBPD, high, second)
			VFMADD231PD(a.limb(i), y[k-i], low)
			times := 1
			if a == b && 2*i < k {
				times = 2
			}
			for range times { // The bounds hold however the processor rounds.
				c[k].add(low, lowBase, limbMask, limbMask)
				c[k+1].add(high, highBase, 0, tight)
			}
		}
	}
	// Column i + 5 folds into column i as soon as both are whole, which leaves few in registers.
	lift, bound := limbsOfMultiple(boundOf(0, 1+19*limbs, limbMask)), uint64(0)
	diagonal(limbs - 1)
	for i := range limbs {
		if i < limbs-1 {
			diagonal(i)
			diagonal(i + limbs)
		}
		lower, upper := c[i], c[i+limbs]
		if boundOf(lower.below, 19, upper.below) > lift[i] {
			panic("a limb of a product may be negative")
		}
		bound = max(bound, boundOf(boundOf(lift[i], 1, lower.above), 19, upper.above))
		sum := applyY(VPADDQ, upper.sum, applyY(VPADDQ, splat(lift[i]-lower.bias-19*upper.bias), lower.sum))
		times18 := applyY(VPADDQ, applyY(VPSLLQ, U8(4), upper.sum), applyY(VPADDQ, upper.sum, upper.sum))
		VMOVDQU(applyY(VPADDQ, times18, sum), p.limb(i))
	}
	out := p.read(bound)
	out.require(loose)
	return out
}

var splats = map[uint64]Mem{}

// splat returns a read-only vector that holds v in each of four lanes.
func splat(v uint64) Mem {
	if _, ok := splats[v]; !ok {
		splats[v] = table(fmt.Sprintf("four%x", v), v, v, v, v)
	}
	return splats[v]
}

// applyY emits an instruction of any number of operands, and returns its result in a new register.
func applyY[F func(a, out Op) | func(a, b, out Op) | func(a, b, c, out Op) | func(...Op)](
	instruction F, in ...Op,
) VecVirtual {
	r := YMM()
	switch emit := any(instruction).(type) {
	case func(a, out Op):
		emit(in[0], r)
	case func(a, b, out Op):
		emit(in[0], in[1], r)
	case func(a, b, c, out Op):
		emit(in[0], in[1], in[2], r)
	case func(...Op):
		emit(append(in, r)...)
	}
	return r
}
