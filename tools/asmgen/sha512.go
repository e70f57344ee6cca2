package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// sha512Routines emits SHA-512's compression function for eight messages.
func sha512Routines() {
	x := sha2{
		rounds:       80,
		wordBytes:    8,
		add:          VPADDQ,
		addBroadcast: VPADDQ_BCST,
		rotate:       VPRORQ,
		shift:        VPSRLQ,
		small0:       [3]U8{1, 8, 7},
		small1:       [3]U8{19, 61, 6},
		big0:         [3]U8{28, 34, 39},
		big1:         [3]U8{14, 18, 41},
	}
	roundTable := table("roundConstants", roundConstants(x.rounds)...)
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
	x.compress(w, roundTable, func() Register { return laneMask("active") })
}
