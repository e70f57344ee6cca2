package main

import (
	"fmt"
	"math/bits"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// A field element is five limbs in radix 2^51, and a register holds one limb
// of eight elements. The generator carries an upper bound with every element
// and panics on a step that could overflow, so the bounds hold for all inputs.
const (
	limbs        = 5
	limbBits     = 51
	limbMask     = 1<<limbBits - 1
	elementBytes = limbs * vectorBytes

	// tight bounds a factor: VPMADD52 ignores the bits above 52.
	tight = 1<<52 - 1
	// loose bounds an element in memory. Products stay under 267·2^52 without
	// a carry, so one carry before each multiplication is all that is needed.
	loose = 3<<59 - 1
)

// element is eight field elements in registers. No limb exceeds max.
type element struct {
	limb [limbs]VecVirtual
	max  uint64
}

func (a element) require(bound uint64) { require(a.max, bound) }

func require(most, bound uint64) {
	if most > bound {
		panic(fmt.Sprintf("a limb may reach %#x, above the bound %#x", most, bound))
	}
}

// boundOf returns a + n·b, which must fit in a lane.
func boundOf(a, n, b uint64) uint64 {
	hi, lo := bits.Mul64(n, b)
	sum, carry := bits.Add64(a, lo, 0)
	if hi != 0 || carry != 0 {
		panic("a limb may overflow 64 bits")
	}
	return sum
}

// load reads an element that was stored under the given bound.
func load(m Mem, bound uint64) element { return loadWith(vector, m, bound) }

// loadLane copies one lane of a stored element to all eight.
func loadLane(m Mem, bound uint64) element { return loadWith(broadcast, m, bound) }

func loadWith(read func(Mem) VecVirtual, m Mem, bound uint64) element {
	out := element{max: bound}
	for i := range limbs {
		out.limb[i] = read(m.Offset(i * vectorBytes))
	}
	return out
}

func store(m Mem, a element, bound uint64) {
	a.require(bound)
	for i, l := range a.limb {
		VMOVDQU64(l, m.Offset(i*vectorBytes))
	}
}

func add(a, b element) element {
	out := element{max: boundOf(a.max, 1, b.max)}
	for i := range limbs {
		out.limb[i] = apply(VPADDQ, a.limb[i], b.limb[i])
	}
	return out
}

// limbsOfMultiple returns the least 2^k·p whose limbs are all at least bound.
// Adding it keeps a difference from going negative.
func limbsOfMultiple(bound uint64) [limbs]uint64 {
	low, high := uint64(limbMask-18), uint64(limbMask)
	for low < bound {
		low, high = boundOf(0, 2, low), boundOf(0, 2, high)
	}
	return [limbs]uint64{low, high, high, high, high}
}

func multipleOfP(bound uint64) element {
	p := limbsOfMultiple(bound)
	l, h := broadcast(constant(p[0])), broadcast(constant(p[1]))
	return element{limb: [limbs]VecVirtual{l, h, h, h, h}, max: p[1]}
}

func sub(a, b element) element {
	out := add(a, multipleOfP(b.max))
	for i, l := range out.limb {
		VPSUBQ(b.limb[i], l, l)
	}
	return out
}

// negateLanes negates the lanes of a that are in k, in a's own registers.
func negateLanes(a element, k Register) element {
	p := multipleOfP(a.max)
	for i, l := range a.limb {
		VPSUBQ(l, p.limb[i], k, l)
	}
	a.max = p.max
	return a
}

// field emits the operations that need constants in registers.
type field struct {
	mask, nineteen VecVirtual
}

func newField() field {
	return field{broadcast(constant(limbMask)), broadcast(constant(19))}
}

// carry makes any element tight. All five carries move at once, and the top
// one wraps round because 2^255 = 19.
func (f field) carry(a element) element {
	out := element{max: boundOf(limbMask, 19, a.max>>limbBits)}
	var over [limbs]VecVirtual
	for _, i := range []int{4, 0, 1, 2, 3} { // the top carry has the longest way to go
		over[i] = apply(VPSRLQ, U8(limbBits), a.limb[i])
		out.limb[i] = apply(VPANDQ, f.mask, a.limb[i])
	}
	VPMADD52LUQ(f.nineteen, over[limbs-1], out.limb[0])
	for i := 1; i < limbs; i++ {
		VPADDQ(over[i-1], out.limb[i], out.limb[i])
	}
	return out
}

// columns are the ten limbs of a product in the making. A nil register is zero.
type columns struct {
	sum [2 * limbs]VecVirtual
	max [2 * limbs]uint64
}

// accumulate adds one 52-bit half of x·y to column k.
func (c *columns) accumulate(half func(...Op), k int, x, y VecVirtual) {
	if c.sum[k] == nil {
		c.sum[k] = zeroVector()
	}
	half(x, y, c.sum[k])
	c.max[k] = boundOf(c.max[k], 1, tight)
}

func (c *columns) double() {
	for k, s := range c.sum {
		if s != nil {
			VPADDQ(s, s, s)
			c.max[k] = boundOf(0, 2, c.max[k])
		}
	}
}

// fold adds 19 times the upper five columns to the lower five.
func (f field) fold(c *columns) element {
	var out element
	for i := range limbs {
		upper := c.sum[i+limbs]
		VPMULLQ(f.nineteen, upper, upper)
		out.limb[i] = apply(VPADDQ, upper, c.sum[i])
		out.max = max(out.max, boundOf(c.max[i], 19, c.max[i+limbs]))
	}
	return out
}

// mul multiplies tight elements. A high half weighs 2^52, which is twice the
// next column's 2^51: so high halves go in first and are doubled.
func (f field) mul(a, b element) element {
	a.require(tight)
	b.require(tight)
	var c columns
	for i, x := range a.limb {
		for j, y := range b.limb {
			c.accumulate(VPMADD52HUQ, i+j+1, x, y)
		}
	}
	c.double()
	for i, x := range a.limb {
		for j, y := range b.limb {
			c.accumulate(VPMADD52LUQ, i+j, x, y)
		}
	}
	return f.fold(&c)
}

// square is mul(a, a) with each cross product taken once and doubled.
func (f field) square(a element) element {
	a.require(tight)
	var c columns
	cross := func(half func(...Op), shift int) {
		for i := range limbs {
			for j := i + 1; j < limbs; j++ {
				c.accumulate(half, i+j+shift, a.limb[i], a.limb[j])
			}
		}
	}
	diagonal := func(half func(...Op), shift int) {
		for i, x := range a.limb {
			c.accumulate(half, 2*i+shift, x, x)
		}
	}
	cross(VPMADD52HUQ, 1)
	c.double()
	cross(VPMADD52LUQ, 0)
	diagonal(VPMADD52HUQ, 1)
	c.double()
	diagonal(VPMADD52LUQ, 0)
	return f.fold(&c)
}

// canonical returns the limbs of a's least non-negative residue.
func (f field) canonical(a element) element {
	a = f.carry(a)
	a.require(limbMask + 1<<20) // so a < 2p, and p goes into it at most once

	// a ≥ p exactly when a + 19 carries out of bit 255.
	over := f.nineteen
	for _, l := range a.limb {
		over = apply(VPSRLQ, U8(limbBits), apply(VPADDQ, over, l))
	}
	VPMADD52LUQ(f.nineteen, over, a.limb[0])
	for i, l := range a.limb {
		if i+1 < limbs {
			VPADDQ(apply(VPSRLQ, U8(limbBits), l), a.limb[i+1], a.limb[i+1])
		}
		VPANDQ(f.mask, l, l)
	}
	a.max = limbMask
	return a
}
