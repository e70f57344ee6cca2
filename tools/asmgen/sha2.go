package main

import (
	"math/big"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// Truth tables for VPTERNLOGQ.
const (
	xor3     = U8(0x96)
	choose   = U8(0xca)
	majority = U8(0xe8)
)

const scheduleWords = 16

// sha2 is what differs between the compression functions of FIPS 180-4.
type sha2 struct {
	rounds, wordBytes int
	// The instructions for a word of that size.
	add, addBroadcast, rotate, shift func(...Op)
	// The amounts of σ₀, σ₁, Σ₀ and Σ₁.
	small0, small1, big0, big1 [3]U8
}

// compress absorbs the block w, one message a lane, into the state of the active lanes.
func (x *sha2) compress(w [scheduleWords]VecVirtual, constants Mem, active func() Register) {
	state := pointer("state")
	var s [8]VecVirtual
	for i := range s {
		s[i] = vector(state.Offset(i * vectorBytes))
	}

	k, passes := Mem{Base: GP64()}, GP64()
	LEAQ(constants, k.Base)
	for i := range w {
		s = x.round(s, w[i], k.Offset(x.wordBytes*i))
	}
	// Sixteen rounds bring every name back to its register, so they can loop.
	MOVQ(U32(x.rounds/scheduleWords-1), passes)
	Label("again")
	ADDQ(U32(x.wordBytes*scheduleWords), k.Base)
	for i := range w {
		x.add(x.sigma(w[(i+1)%16], x.small0, x.shift), w[i], w[i])
		x.add(w[(i+9)%16], w[i], w[i])
		x.add(x.sigma(w[(i+14)%16], x.small1, x.shift), w[i], w[i])
		s = x.round(s, w[i], k.Offset(x.wordBytes*i))
	}
	DECQ(passes)
	JG(LabelRef("again"))

	mask := active()
	for i, v := range s {
		old := vector(state.Offset(i * vectorBytes))
		x.add(v, old, mask, old)
		VMOVDQU64(old, state.Offset(i*vectorBytes))
	}
	leave()
}

func (x *sha2) round(s [8]VecVirtual, w VecVirtual, k Mem) [8]VecVirtual {
	a, b, c, d, e, f, g, h := s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7]
	x.add(apply(x.addBroadcast, k, w), h, h)
	x.add(logic(choose, e, f, g), h, h)
	x.add(x.sigma(e, x.big1, x.rotate), h, h)
	x.add(h, d, d)
	x.add(logic(majority, a, b, c), h, h)
	x.add(x.sigma(a, x.big0, x.rotate), h, h)
	return [8]VecVirtual{h, a, b, c, d, e, f, g}
}

func logic(truth U8, x, y, z VecVirtual) VecVirtual {
	r := apply(VMOVDQA64, x)
	VPTERNLOGQ(truth, z, y, r)
	return r
}

// sigma is the xor of two rotations of v and a third rotation or shift.
func (x *sha2) sigma(v VecVirtual, by [3]U8, move func(...Op)) VecVirtual {
	r := apply(x.rotate, by[0], v)
	VPTERNLOGQ(xor3, apply(x.rotate, by[1], v), apply(move, by[2], v), r)
	return r
}

// roundConstants returns the first 64 fractional bits of the cube roots of the first primes.
func roundConstants(rounds int) []uint64 {
	var out []uint64
	for n := int64(2); len(out) < rounds; n++ {
		if !big.NewInt(n).ProbablyPrime(0) { // exact below 2^64
			continue
		}
		scaled, root := new(big.Int).Lsh(big.NewInt(n), 3*64), new(big.Int)
		for bit := 66; bit >= 0; bit-- { // the 80th prime is under 8³
			root.SetBit(root, bit, 1)
			if new(big.Int).Exp(root, big.NewInt(3), nil).Cmp(scaled) > 0 {
				root.SetBit(root, bit, 0)
			}
		}
		out = append(out, root.And(root, new(big.Int).SetUint64(1<<64-1)).Uint64())
	}
	return out
}
