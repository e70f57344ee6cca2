package main

import (
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// sha256Routines emits SHA-256's compression function for sixteen messages.
func sha256Routines() {
	x := sha2{
		rounds:       64,
		wordBytes:    4,
		add:          VPADDD,
		addBroadcast: VPADDD_BCST,
		rotate:       VPRORD,
		shift:        VPSRLD,
		small0:       [3]U8{7, 18, 3},
		small1:       [3]U8{17, 19, 10},
		big0:         [3]U8{2, 13, 22},
		big1:         [3]U8{6, 11, 25},
	}
	var pairs []uint64
	for two := range slices.Chunk(roundConstants(x.rounds), 2) {
		pairs = append(pairs, two[0]>>32|two[1]>>32<<32)
	}
	roundTable := table("roundConstants", pairs...)
	swapTable := table("byteSwap", 0x0405060700010203, 0x0c0d0e0f08090a0b)

	TEXT("compress", NOSPLIT, "func(state, block *byte, strideBytes int, active uint16)")
	row, stride, swap := pointer("block"), Load(Param("strideBytes"), GP64()), apply(VBROADCASTI32X4, swapTable)
	var w [scheduleWords]VecVirtual
	for lane := range w {
		w[lane] = apply(VPSHUFB, swap, vector(row))
		ADDQ(stride, row.Base)
	}
	x.compress(transpose(w), roundTable, func() Register {
		r, k := GP32(), K()
		Load(Param("active"), r)
		KMOVW(r, k)
		return k
	})
}

// transpose turns sixteen rows of 32-bit words into their columns.
func transpose(v [16]VecVirtual) (out [16]VecVirtual) {
	// Within each 128 bits first. Then v[i+j] holds words j, j+4, j+8 and j+12 of rows i to i+3.
	for i := 0; i < 16; i += 4 {
		a, b := apply(VPUNPCKLDQ, v[i+1], v[i]), apply(VPUNPCKHDQ, v[i+1], v[i])
		c, d := apply(VPUNPCKLDQ, v[i+3], v[i+2]), apply(VPUNPCKHDQ, v[i+3], v[i+2])
		v[i], v[i+1] = apply(VPUNPCKLQDQ, c, a), apply(VPUNPCKHQDQ, c, a)
		v[i+2], v[i+3] = apply(VPUNPCKLQDQ, d, b), apply(VPUNPCKHQDQ, d, b)
	}
	even := func(a, b VecVirtual) VecVirtual { return apply(VSHUFI64X2, U8(0x88), b, a) }
	odd := func(a, b VecVirtual) VecVirtual { return apply(VSHUFI64X2, U8(0xdd), b, a) }
	for j := range 4 {
		a, b, c, d := even(v[j], v[j+4]), odd(v[j], v[j+4]), even(v[j+8], v[j+12]), odd(v[j+8], v[j+12])
		out[j], out[j+4], out[j+8], out[j+12] = even(a, c), even(b, d), odd(a, c), odd(b, d)
	}
	return out
}
