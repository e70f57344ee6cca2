//go:build amd64 && !purego

package ed25519x8

import (
	"crypto"
	"slices"

	"github.com/oasisprotocol/curve25519-voi/primitives/h2c"
)

// montgomeryJ is the middle coefficient of Curve25519: t² = s³ + Js² + s.
const montgomeryJ = 486662

var (
	hashDomain = append([]byte("ECVRF_edwards25519_XMD:SHA-512_ELL2_NU_"), suite)

	feJ        = splat(montgomeryJ, 0, 0, 0, 0)
	feJSquared = splat(montgomeryJ*montgomeryJ, 0, 0, 0, 0)
	// feScale is the even root of −(J + 2).
	feScale = splat(0x604aaff457e06, 0x2296fa350598d, 0x7f13dfb16874f, 0x35de93d846e01, 0xf26edf460a00)
)

// hashToCurve sets each lane to the point H of a proof's key and message, by the suite
// edwards25519_XMD:SHA-512_ELL2_NU_ of RFC 9380. Where that has an exception, Z is zero.
func (d *decoder) hashToCurve(h *point, proofs []Proof) {
	var u, upper element
	for lane := range proofs {
		var wide [64]byte
		message := slices.Concat(proofs[lane].Key[:], proofs[lane].Message)
		if err := h2c.ExpandMessageXMD(wide[:48], crypto.SHA512, hashDomain, message); err != nil {
			panic("ed25519x8: " + err.Error()) // Only other lengths can fail.
		}
		slices.Reverse(wide[:48])
		u.setLane(lane, (*[32]byte)(wide[:]))
		upper.setLane(lane, (*[32]byte)(wide[32:]))
		// 2^255 is 19.
		u[0][lane] += 19 * uint64(wide[31]>>7)
		for i := range u {
			u[i][lane] += 38 * upper[i][lane]
		}
	}
	d.elligator(h, &u)
	pointDouble(h, 3)
}

// elligator maps u to the curve. With w = 2u², s is −J/(1 + w) if that has a t, and otherwise w times as much.
func (d *decoder) elligator(p *point, u *element) {
	var w, over, under, other element // s is over/under.
	feMul(&w, u, u)
	feAdd(&w, &w, &w)
	feSub(&over, &feZero, &feJ)
	feAdd(&under, &w, &feOne)

	// The first t² is over·(under² − J²w)/under³, and the second w times that.
	feMul(&d.v[0], &under, &under)
	feMul(&other, &feJSquared, &w)
	feSub(&d.u[0], &d.v[0], &other)
	feMul(&d.u[0], &d.u[0], &over)
	feMul(&d.v[0], &d.v[0], &under)
	feMul(&d.u[1], &d.u[0], &w)
	d.v[1] = d.v[0]
	first, t := d.roots()[0], &d.root[0]
	feReplace(t, &d.root[1], ^first)
	d.setSign(t, first)
	feMul(&other, &over, &w)
	feReplace(&over, &other, ^first)

	// x = scale·s/t, and y = (s − 1)/(s + 1).
	xOver, xUnder, yOver, yUnder := &over, &under, &w, &other
	feSub(yOver, &over, &under)
	feAdd(yUnder, &over, &under)
	feMul(xOver, &over, &feScale)
	feMul(xUnder, &under, t)
	feMul(&p.x, xOver, yUnder)
	feMul(&p.y, yOver, xUnder)
	feMul(&p.z, xUnder, yUnder)
	feMul(&p.t, xOver, yOver)
}
