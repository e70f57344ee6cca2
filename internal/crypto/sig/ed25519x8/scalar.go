//go:build amd64 && !purego

package ed25519x8

import (
	"encoding/binary"
	"math/bits"
)

// scalar is a little-endian integer. Reduced ones are below 2^254, but not
// always below the group order L: a spare L times a point is of small order,
// which the cofactor removes.
type scalar [4]uint64

// wide is an unreduced hash or sum of products.
type wide [8]uint64

var (
	order = scalar{0x5812631a5cf5d3ed, 0x14def9dea2f79cd6, 0, 1 << 60}
	// orderTimes4 is above every reduced scalar.
	orderTimes4 = order.plus(order).plus(order).plus(order)
	// wordWeights[i] is 2^(256+64i) mod L.
	wordWeights = [4]scalar{
		{0xd6ec31748d98951d, 0xc6ef5bf4737dcf70, 0xfffffffffffffffe, 0x0fffffffffffffff},
		{0x5812631a5cf5d3ed, 0x93b8c838d39a5e06, 0xb2106215d086329a, 0x0ffffffffffffffe},
		{0x39822129a02a6271, 0xb64a7f435e4fdd95, 0x7ed9ce5a30a2c131, 0x02106215d086329a},
		{0x79daf520a00acb65, 0xe24babbe38d1d7a9, 0xb399411b7c309a3d, 0x0ed9ce5a30a2c131},
	}
)

func readWords(out []uint64, b []byte) {
	for i := range out {
		out[i] = binary.LittleEndian.Uint64(b[8*i:])
	}
}

// plus returns a + b mod 2^256.
func (a scalar) plus(b scalar) scalar {
	w0, c := bits.Add64(a[0], b[0], 0)
	w1, c := bits.Add64(a[1], b[1], c)
	w2, c := bits.Add64(a[2], b[2], c)
	w3, _ := bits.Add64(a[3], b[3], c)
	return scalar{w0, w1, w2, w3}
}

// minus returns a − b mod 2^256, and whether a < b.
func (a scalar) minus(b scalar) (_ scalar, less bool) {
	w0, c := bits.Sub64(a[0], b[0], 0)
	w1, c := bits.Sub64(a[1], b[1], c)
	w2, c := bits.Sub64(a[2], b[2], c)
	w3, c := bits.Sub64(a[3], b[3], c)
	return scalar{w0, w1, w2, w3}, c != 0
}

// negated returns a value of at most 4L that is −a modulo L, for a reduced a.
func (a scalar) negated() scalar {
	n, _ := orderTimes4.minus(a)
	return n
}

// addRow adds m·a to w, and returns the word that carries out.
func addRow(w *[4]uint64, m uint64, a *scalar) uint64 {
	h0, l0 := bits.Mul64(m, a[0])
	h1, l1 := bits.Mul64(m, a[1])
	h2, l2 := bits.Mul64(m, a[2])
	h3, l3 := bits.Mul64(m, a[3])
	l1, c := bits.Add64(l1, h0, 0)
	l2, c = bits.Add64(l2, h1, c)
	l3, c = bits.Add64(l3, h2, c)
	h3 += c
	w[0], c = bits.Add64(w[0], l0, 0)
	w[1], c = bits.Add64(w[1], l1, c)
	w[2], c = bits.Add64(w[2], l2, c)
	w[3], c = bits.Add64(w[3], l3, c)
	return h3 + c
}

// addProduct adds z·a to w. A product is below 2^384, so 2^64 of them fit in seven words.
func (w *wide) addProduct(z [2]uint64, a *scalar) {
	top0 := addRow((*[4]uint64)(w[0:]), z[0], a)
	top1 := addRow((*[4]uint64)(w[1:]), z[1], a)
	var c uint64
	w[4], c = bits.Add64(w[4], top0, 0)
	w[5], c = bits.Add64(w[5], top1, c)
	w[6] += c
}

// reduce returns a value below 2^252 + L that is w modulo L.
func (w *wide) reduce() scalar {
	// Each of four rows is below 2^317, so top stays below 2^63.
	low, top := [4]uint64(w[:4]), uint64(0)
	for i, m := range w[4:] {
		if m != 0 {
			top += addRow(&low, m, &wordWeights[i])
		}
	}
	// Now take out q·2^252, which is −q·δ for L = 2^252 + δ. As q < 2^67 and
	// δ < 2^125, adding one L keeps the result positive.
	var qDelta wide
	qDelta.addProduct([2]uint64{top<<4 | low[3]>>60, top >> 60}, &scalar{order[0], order[1]})
	low[3] &= 1<<60 - 1
	r, _ := scalar(low).plus(order).minus(scalar(qDelta[:4]))
	return r
}
