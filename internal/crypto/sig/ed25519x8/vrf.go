//go:build amd64 && !purego

package ed25519x8

import (
	"crypto/sha512"
	"slices"
)

// The suite ECVRF-EDWARDS25519-SHA512-ELL2 of RFC 9381, and the bytes that set its hashes apart.
const suite, challengeFront, outputFront, back = 4, 2, 3, 0

// Proof is the claim that Pi is Key's VRF proof for Message.
type Proof struct {
	Key     [32]byte
	Pi      [80]byte // Γ, the challenge c, and s.
	Message []byte
}

// proofScratch holds the points that a proof's hashes cover.
type proofScratch struct{ y, gamma, h, u, v point }

// VerifyProofs checks up to eight proofs, one a lane, as section 5.3 of RFC 9381 does with validate_key.
// For each valid one it calls accept with the first half of its output. v must hold no signatures.
func (v *Verifier) VerifyProofs(proofs []Proof, accept func(i int, beta [32]byte)) {
	v.makeScratch()
	v.groups, v.tables = resize(v.groups, 1), resize(v.tables, 1)
	g, d, p := &v.groups[0], &v.decoder, &v.proof
	var keys, gammas [lanes][32]byte
	var onBase laneScalars
	var live laneSet
	for lane := range lanes {
		var c, s scalar
		if lane < len(proofs) {
			pi := proofs[lane].Pi[:]
			keys[lane], gammas[lane] = proofs[lane].Key, [32]byte(pi)
			readWords(c[:2], pi[32:])
			readWords(s[:], pi[48:])
			if _, canonical := s.minus(order); canonical {
				live |= 1 << lane
			}
		}
		onBase.set(lane, s.plus(octets.bias()))
		g.scalars[key].set(lane, s.plus(nibbles.bias()))
		g.scalars[nonce].set(lane, c.plus(nibbles.bias()))
	}
	decoded := d.decode([2]*point{&p.y, &p.gamma}, [2]*[lanes][32]byte{&keys, &gammas})
	live &= decoded[0] & decoded[1] &^ d.smallOrder(&p.y)
	d.hashToCurve(&p.h, proofs)

	// U = [s]B − [c]Y and V = [s]H − [c]Γ. The bias can carry c into one more digit.
	const challengeBits = shortBits + strausWidth
	g.points[nonce] = p.y
	g.points[nonce].negate()
	v.straus(v.groups, v.tables, [2]uint{nonce: challengeBits}, &onBase)
	p.u = v.sum
	g.points[key], g.points[nonce] = p.h, p.gamma
	g.points[nonce].negate()
	v.straus(v.groups, v.tables, [2]uint{key: scalarBits, nonce: challengeBits}, nil)
	p.v = v.sum
	v.groups = v.groups[:0]

	pointDouble(&p.gamma, 3)
	live &= d.normalize(&p.h, &p.u, &p.v, &p.gamma)
	hs, us, vs, cleared := p.h.encode(), p.u.encode(), p.v.encode(), p.gamma.encode()
	for i := range proofs {
		c := sha512.Sum512(slices.Concat(
			[]byte{suite, challengeFront}, keys[i][:], hs[i][:], gammas[i][:], us[i][:], vs[i][:], []byte{back},
		))
		if live.has(i) && [16]byte(c[:]) == [16]byte(proofs[i].Pi[32:]) {
			beta := sha512.Sum512(slices.Concat([]byte{suite, outputFront}, cleared[i][:], []byte{back}))
			accept(i, [32]byte(beta[:]))
		}
	}
}
