package avm

import (
	"bytes"
	"crypto/sha512"
	"slices"

	"filippo.io/edwards25519"
	gf "filippo.io/edwards25519/field"
)

var vrfStandards = choices("vrf_verify", "VrfAlgorand")

func opVRFVerify(m *machine) {
	m.field(vrfStandards, 0)
	key, proof, message := m.popBytes(), m.popBytes(), m.popBytes()
	if len(proof) != 80 {
		fail("vrf proof wrong size %d != 80", len(proof))
	}
	if len(key) != 32 {
		fail("vrf pubkey wrong size %d != 32", len(key))
	}
	output, ok := verifyVRF(key, proof, message)
	m.pushFound(Bytes(output[:]), ok)
}

// verifyVRF is ECVRF-ED25519-SHA512-Elligator2 of draft-irtf-cfrg-vrf-03. Libraries have only the
// final RFC, which hashes differently.
func verifyVRF(key, proof, message []byte) (output [64]byte, ok bool) {
	y, gamma := canonicalPoint(key), canonicalPoint(proof[:32])
	if y == nil || gamma == nil || hasSmallOrder(y) {
		return output, false
	}
	c, s := reduced(proof[32:48]), reduced(proof[48:])
	seed := vrfHash(1, key, message)
	h := elligator2(seed[:32])
	u := new(edwards25519.Point).VarTimeDoubleScalarBaseMult(c, new(edwards25519.Point).Negate(y), s)
	points := []*edwards25519.Point{h, new(edwards25519.Point).Negate(gamma)}
	v := new(edwards25519.Point).VarTimeMultiScalarMult([]*edwards25519.Scalar{s, c}, points)
	challenge := vrfHash(2, h.Bytes(), gamma.Bytes(), u.Bytes(), v.Bytes())
	if !bytes.Equal(challenge[:16], proof[32:48]) {
		return output, false
	}
	return vrfHash(3, gamma.MultByCofactor(gamma).Bytes()), true
}

func hasSmallOrder(p *edwards25519.Point) bool {
	return new(edwards25519.Point).MultByCofactor(p).Equal(edwards25519.NewIdentityPoint()) == 1
}

func vrfHash(purpose byte, parts ...[]byte) [64]byte {
	const suite = 4
	return sha512.Sum512(append([]byte{suite, purpose}, slices.Concat(parts...)...))
}

// canonicalPoint returns nil unless b is a point whose y is reduced.
func canonicalPoint(b []byte) *edwards25519.Point {
	p, err := new(edwards25519.Point).SetBytes(b)
	if err != nil {
		return nil
	}
	if again := p.Bytes(); !bytes.Equal(again[:31], b[:31]) || (again[31]^b[31])&0x7f != 0 {
		return nil
	}
	return p
}

func reduced(b []byte) *edwards25519.Scalar {
	var wide [64]byte
	copy(wide[:], b)
	return must(edwards25519.NewScalar().SetUniformBytes(wide[:]))
}

// elligator2 maps 255 bits to the prime-order subgroup.
func elligator2(seed []byte) *edwards25519.Point {
	const montgomeryA = 486662
	one := new(gf.Element).One()
	a := new(gf.Element).Mult32(one, montgomeryA)
	u := must(new(gf.Element).SetBytes(seed))
	u.Square(u).Add(u, u).Add(u, one).Invert(u).Multiply(u, a).Negate(u) // −A / (1 + 2r²)
	w := new(gf.Element).Add(u, a)
	w.Multiply(w, u).Add(w, one).Multiply(w, u) // u³ + Au² + u
	if _, square := new(gf.Element).SqrtRatio(w, one); square == 0 {
		u.Add(u, a).Negate(u)
	}
	y := new(gf.Element).Add(u, one)
	y.Invert(y).Multiply(y, u.Subtract(u, one))
	p := must(new(edwards25519.Point).SetBytes(y.Bytes()))
	return p.MultByCofactor(p)
}
