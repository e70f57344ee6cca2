package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// A row is one lane's point as 20 adjacent words. Moving eight rows to and
// from lanes by shuffles is several times faster than VPGATHERQQ and VPSCATTERQQ.
const (
	rowWords   = 4 * limbs
	blockWords = 4 // transposed at a time
)

func rowRoutines() {
	routine("gather", "func(out, rows, index *byte)")
	out, rows := pointer("out"), rowAddresses()
	for word := 0; word < rowWords; word += blockWords {
		for i, v := range readBlock(rows, word) {
			VMOVDQU64(v, out.Offset((word+i)*vectorBytes))
		}
	}
	leave()

	lower, upper := table("lowerRows", 0, 1, 8, 9, 2, 3, 10, 11), table("upperRows", 4, 5, 12, 13, 6, 7, 14, 15)
	routine("scatter", "func(rows, index, in *byte)")
	in, rows := pointer("in"), rowAddresses()
	orders := [2]VecVirtual{vector(lower), vector(upper)}
	for word := 0; word < rowWords; word += blockWords {
		var block [blockWords]VecVirtual
		for i := range block {
			block[i] = vector(in.Offset((word + i) * vectorBytes))
		}
		writeBlock(rows, word, block, orders)
	}
	leave()

	chooseRows("chooseFromWords", VMOVDQU64)
	chooseRows("chooseFromSlices", VPMOVZXWQ)
}

// chooseRows emits the step from a window of each lane's biased scalar to the
// row of its digit's magnitude, and its sign.
func chooseRows(name string, read func(...Op)) {
	routine(name, "func(c, biased, w *byte)")
	c, w := pointer("c"), pointer("w")
	firstRows, shift, mask, half := w, w.Offset(vectorBytes), w.Offset(vectorBytes+8), w.Offset(vectorBytes+16)

	digit := apply(read, pointer("biased"))
	VPSRLVQ_BCST(shift, digit, digit)
	VPANDQ_BCST(mask, digit, digit)
	VPSUBQ_BCST(half, digit, digit)
	negative := K()
	VPMOVQ2M(digit, negative)
	VPMOVQD(apply(VPADDQ, firstRows, apply(VPABSQ, digit)), c)
	KMOVB(negative, c.Offset(4*lanes))
	leave()
}

// rowAddresses returns the address of rows[index[lane]] for each lane.
func rowAddresses() (rows [lanes]Mem) {
	base, index := pointer("rows"), pointer("index")
	for lane := range rows {
		r := GP64()
		MOVLQZX(index.Offset(4*lane), r)
		IMUL3Q(U32(8*rowWords), r, r)
		ADDQ(base.Base, r)
		rows[lane] = Mem{Base: r}
	}
	return rows
}

// readBlock reads four words of each row, and returns one vector a word.
func readBlock(rows [lanes]Mem, word int) [blockWords]VecVirtual {
	var two [4]VecVirtual // rows n and n+2
	for i, n := range []int{0, 1, 4, 5} {
		two[i] = ZMM()
		VBROADCASTI64X4(rows[n].Offset(8*word), two[i])
		VINSERTI64X4(U8(1), rows[n+2].Offset(8*word), two[i], two[i])
	}
	var out [blockWords]VecVirtual
	for i, unpack := range []func(...Op){VPUNPCKLQDQ, VPUNPCKHQDQ} {
		lower, upper := apply(unpack, two[1], two[0]), apply(unpack, two[3], two[2])
		out[i] = apply(VSHUFI64X2, U8(0x88), upper, lower)
		out[i+2] = apply(VSHUFI64X2, U8(0xdd), upper, lower)
	}
	return out
}

// writeBlock undoes readBlock.
func writeBlock(rows [lanes]Mem, word int, block [blockWords]VecVirtual, orders [2]VecVirtual) {
	for parity, unpack := range []func(...Op){VPUNPCKLQDQ, VPUNPCKHQDQ} {
		first, second := apply(unpack, block[1], block[0]), apply(unpack, block[3], block[2])
		for half, order := range orders {
			two := apply(VMOVDQA64, order)
			VPERMI2Q(second, first, two)
			n := 4*half + parity
			VMOVDQU64(two.AsY(), rows[n].Offset(8*word))
			VEXTRACTI64X4(U8(1), two, rows[n+2].Offset(8*word))
		}
	}
}
