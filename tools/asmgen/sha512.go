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

const (
	sha512Rounds  = 80
	scheduleWords = 16
)

// sha512Routines emits the compression function of FIPS 180-4, one message a lane.
func sha512Routines() {
	roundTable := table("roundConstants", roundConstants()...)
	swapTable := table("byteSwap", 0x0001020304050607, 0x08090a0b0c0d0e0f)

	TEXT("compress", NOSPLIT, "func(state, block *byte, strideBytes int, active uint8)")
	var rows [lanes]Mem
	rows[0] = pointer("block")
	stride := Load(Param("strideBytes"), GP64())
	for lane := 1; lane < lanes; lane++ {
		r := GP64()
		LEAQ(rows[lane-1].Idx(stride, 1), r)
		rows[lane] = Mem{Base: r}
	}
	swap := apply(VBROADCASTI32X4, swapTable)
	var w [scheduleWords]VecVirtual
	for word := 0; word < len(w); word += blockWords {
		for i, v := range readBlock(rows, word) {
			w[word+i] = apply(VPSHUFB, swap, v)
		}
	}
	state := pointer("state")
	var s [8]VecVirtual
	for i := range s {
		s[i] = vector(state.Offset(i * vectorBytes))
	}

	k, passes := Mem{Base: GP64()}, GP64()
	LEAQ(roundTable, k.Base)
	for i := range w {
		s = round(s, w[i], k.Offset(8*i))
	}
	// Sixteen rounds bring every name back to its register, so they can loop.
	MOVQ(U32(sha512Rounds/scheduleWords-1), passes)
	Label("again")
	ADDQ(U32(8*scheduleWords), k.Base)
	for i := range w {
		VPADDQ(sigma(w[(i+1)%16], 1, 8, VPSRLQ, 7), w[i], w[i])
		VPADDQ(w[(i+9)%16], w[i], w[i])
		VPADDQ(sigma(w[(i+14)%16], 19, 61, VPSRLQ, 6), w[i], w[i])
		s = round(s, w[i], k.Offset(8*i))
	}
	DECQ(passes)
	JG(LabelRef("again"))

	active := laneMask("active")
	for i, v := range s {
		old := vector(state.Offset(i * vectorBytes))
		VPADDQ(v, old, active, old)
		VMOVDQU64(old, state.Offset(i*vectorBytes))
	}
	leave()
}

func round(s [8]VecVirtual, w VecVirtual, k Mem) [8]VecVirtual {
	a, b, c, d, e, f, g, h := s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7]
	VPADDQ(apply(VPADDQ_BCST, k, w), h, h)
	VPADDQ(logic(choose, e, f, g), h, h)
	VPADDQ(sigma(e, 14, 18, VPRORQ, 41), h, h)
	VPADDQ(h, d, d)
	VPADDQ(logic(majority, a, b, c), h, h)
	VPADDQ(sigma(a, 28, 34, VPRORQ, 39), h, h)
	return [8]VecVirtual{h, a, b, c, d, e, f, g}
}

func logic(truth U8, x, y, z VecVirtual) VecVirtual {
	r := apply(VMOVDQA64, x)
	VPTERNLOGQ(truth, z, y, r)
	return r
}

// sigma is the xor of two rotations of x and a third rotation or shift.
func sigma(x VecVirtual, first, second U8, move func(...Op), third U8) VecVirtual {
	r := apply(VPRORQ, first, x)
	VPTERNLOGQ(xor3, apply(VPRORQ, second, x), apply(move, third, x), r)
	return r
}

// roundConstants returns the first 64 fractional bits of the cube roots of the first primes.
func roundConstants() []uint64 {
	var out []uint64
	for n := int64(2); len(out) < sha512Rounds; n++ {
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
