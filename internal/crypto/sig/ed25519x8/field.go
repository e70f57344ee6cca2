//go:build amd64 && !purego

package ed25519x8

import "encoding/binary"

const (
	lanes    = 8
	limbBits = 51
	limbMask = 1<<limbBits - 1
)

// laneSet has bit i set for lane i.
type laneSet uint8

func (s laneSet) has(lane int) bool { return s>>lane&1 != 0 }

// element is eight integers modulo p = 2^255 − 19, as five limbs in radix 2^51.
//
// Every routine takes and gives "loose" limbs, below 3·2^59. Only an addend
// holds "tight" ones, below 2^52, which can be multiplied without a carry. The
// generator in tools/asmgen tracks these bounds through every instruction.
//
// An output may be the same element as an input.
type element [5][lanes]uint64

var (
	feZero   element
	feOne    = splat(1, 0, 0, 0, 0)
	feD      = splat(0x34dca135978a3, 0x1a8283b156ebd, 0x5e7a26001c029, 0x739c663a03cbb, 0x52036cee2b6ff)
	feD2     = splat(0x69b9426b2f159, 0x35050762add7a, 0x3cf44c0038052, 0x6738cc7407977, 0x2406d9dc56dff)
	feSqrtM1 = splat(0x61b274a0ea0b0, 0x0d5a5fc8f189d, 0x7ef5e9cbd0c60, 0x78595a6804c9e, 0x2b8324804fc1d)
)

func splat(limbs ...uint64) (e element) {
	for i, l := range limbs {
		e[i] = [lanes]uint64{l, l, l, l, l, l, l, l}
	}
	return e
}

//go:noescape
func feAdd(out, a, b *element)

//go:noescape
func feSub(out, a, b *element)

//go:noescape
func feMul(out, a, b *element)

// feSquarePair squares both elements n ≥ 1 times.
//
//go:noescape
func feSquarePair(out, in *[2]element, n int)

// feReplace copies some lanes of a to out.
//
//go:noescape
func feReplace(out, a *element, where laneSet)

// feClassify returns the lanes whose least residue is zero, and those where it is odd.
//
//go:noescape
func feClassify(a *element) (zero, odd laneSet)

// setLane reads 255 little-endian bits, and reports whether they are below p.
func (e *element) setLane(lane int, b *[32]byte) (canonical bool) {
	le := binary.LittleEndian
	l0 := le.Uint64(b[0:]) & limbMask
	l1 := le.Uint64(b[6:]) >> 3 & limbMask
	l2 := le.Uint64(b[12:]) >> 6 & limbMask
	l3 := le.Uint64(b[19:]) >> 1 & limbMask
	l4 := le.Uint64(b[24:]) >> 12 & limbMask
	e[0][lane], e[1][lane], e[2][lane], e[3][lane], e[4][lane] = l0, l1, l2, l3, l4
	return l1&l2&l3&l4 != limbMask || l0 < limbMask-18
}

// lane returns the least residue of one lane, little-endian.
func (e *element) lane(lane int) (b [32]byte) {
	var l [len(e)]uint64
	for i := range l {
		l[i] = e[i][lane]
	}
	plus := func(l [len(e)]uint64, carry uint64) ([len(e)]uint64, uint64) {
		for i := range l {
			l[i], carry = (l[i]+carry)&limbMask, (l[i]+carry)>>limbBits
		}
		return l, carry
	}
	l, top := plus(l, 0)
	// With 19·top it is below 2p, and it is p or more exactly when another 19 carry out of bit 255.
	_, over := plus(l, 19*top+19)
	l, _ = plus(l, 19*(top+over))
	for i := range 4 {
		binary.LittleEndian.PutUint64(b[8*i:], l[i]>>(13*i)|l[i+1]<<(limbBits-13*i))
	}
	return b
}

// powerScratch holds the intermediate powers of powP58.
type powerScratch struct{ a, b, c [2]element }

// powP58 raises both elements to (p − 5)/8 = 2^252 − 3. out must not be x.
func (s *powerScratch) powP58(out, x *[2]element) {
	// step sets dst to src^(2^n)·factor.
	step := func(dst, src *[2]element, n int, factor *[2]element) {
		feSquarePair(&s.c, src, n)
		feMul(&dst[0], &s.c[0], &factor[0])
		feMul(&dst[1], &s.c[1], &factor[1])
	}
	// The comments count the ones in the exponent's binary form.
	a, b := &s.a, &s.b
	step(a, x, 1, x)   // 2
	step(a, a, 2, a)   // 4
	step(a, a, 1, x)   // 5
	step(a, a, 5, a)   // 10
	step(b, a, 10, a)  // 20
	step(b, b, 20, b)  // 40
	step(a, b, 10, a)  // 50
	step(b, a, 50, a)  // 100
	step(b, b, 100, b) // 200
	step(b, b, 50, a)  // 250
	step(out, b, 2, x) // and then 01
}
