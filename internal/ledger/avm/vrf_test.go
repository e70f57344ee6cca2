package avm_test

import (
	"crypto/sha512"
	"fmt"
	"math/big"
	"slices"
	"testing"

	"filippo.io/edwards25519"

	"github.com/allot-ledger/allot/internal/ledger/avm"
)

func expectVRF(n notation, message, proof, key []byte, want string) {
	n.Helper()
	asSignature.expect(n, fmt.Sprintf("0x%x 0x%x 0x%x; vrf_verify VrfAlgorand", message, proof, key), want)
}

const unproven = "0x00*64 0"

// This is the first example for Elligator2 in draft-irtf-cfrg-vrf-03.
func TestVRFVerifiesThePublishedProofAndNoOther(t *testing.T) {
	n := notation{t, lastVersion}
	key := n.hex("d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a")
	proof := n.hex("b6b4699f87d56126c9117a7da55bd0085246f4c56dbc95d20172612e9d38e8d7 ca65e573a126ed88d4e30a46f80a6668" +
		"54d675cf3ba81de0de043c3774f061560f55edc256a787afe701677c0f602900")
	expectVRF(n, nil, proof, key, "0x5b49b554d05c0cd5a5325376b3387de59d924fd1e13ded44648ab33c21349a60"+
		"3f25b84ec5ed887995b33da5e3bfcb87cd2f64521c4c62cf825cffabbe5d31cc 1")
	expectVRF(n, []byte{0}, proof, key, unproven)
	for _, b := range [][]byte{proof, key} {
		for i := 0; i < len(b); i += 5 {
			b[i] ^= 1
			expectVRF(n, nil, proof, key, unproven)
			b[i] ^= 1
		}
	}
}

func vrfHash(purpose byte, parts ...[]byte) []byte {
	sum := sha512.Sum512(append([]byte{4, purpose}, slices.Concat(parts...)...))
	return sum[:]
}

// hashToCurve follows section 5.4.1.2 of the draft.
func hashToCurve(n notation, key, message []byte) *edwards25519.Point {
	f := modulus{integer("0x7fffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffed")}
	digits := vrfHash(1, key, message)[:32]
	digits[31] &= 0x7f
	slices.Reverse(digits)
	r, one, a := complexInt{new(big.Int).SetBytes(digits), new(big.Int)}, realInt(1), realInt(486662)
	minusA := f.sub(realInt(0), a)
	u := f.div(minusA, f.add(one, f.mul(realInt(2), f.mul(r, r))))
	w := f.mul(u, f.add(one, f.mul(u, f.add(u, a))))
	if big.Jacobi(w.re, f.p) != 1 {
		u = f.sub(minusA, u)
	}
	y := f.div(f.sub(u, one), f.add(u, one)).re.FillBytes(digits)
	slices.Reverse(y)
	h, err := new(edwards25519.Point).SetBytes(y)
	n.must(err)
	return h.MultByCofactor(h)
}

// prove follows section 5.1 of the draft, with a fixed nonce. It answers a challenge whose last byte is off by skew.
func prove(n notation, secret byte, message []byte, skew byte) (key, proof, output []byte) {
	scalar := func(b ...byte) *edwards25519.Scalar {
		s, err := edwards25519.NewScalar().SetCanonicalBytes(append(b, make([]byte, 32-len(b))...))
		n.must(err)
		return s
	}
	x, k := scalar(secret), scalar(99)
	key = new(edwards25519.Point).ScalarBaseMult(x).Bytes()
	h := hashToCurve(n, key, message)
	gamma := new(edwards25519.Point).ScalarMult(x, h)
	u, v := new(edwards25519.Point).ScalarBaseMult(k), new(edwards25519.Point).ScalarMult(k, h)
	c := vrfHash(2, h.Bytes(), gamma.Bytes(), u.Bytes(), v.Bytes())[:16:16]
	c[15] += skew
	s := edwards25519.NewScalar().MultiplyAdd(scalar(c...), x, k)
	output = vrfHash(3, new(edwards25519.Point).MultByCofactor(gamma).Bytes())
	return key, slices.Concat(gamma.Bytes(), c, s.Bytes()), output
}

func TestVRFVerifiesAnyMessage(t *testing.T) {
	n := notation{t, lastVersion}
	for i := range byte(8) {
		key, proof, output := prove(n, i+1, []byte{i}, 0)
		expectVRF(n, []byte{i}, proof, key, fmt.Sprintf("0x%x 1", output))
	}
}

func TestVRFRefusesTheAnswerToAnotherChallenge(t *testing.T) {
	n := notation{t, lastVersion}
	key, proof, _ := prove(n, 1, nil, 1)
	expectVRF(n, nil, proof, key, unproven)
}

// Nobody can make a proof with such a point, so this asks the decoder itself.
func TestVRFRefusesAPointWhoseYIsNotReduced(t *testing.T) {
	n := notation{t, lastVersion}
	three, wrapped := n.value("0x03+0x00*31").Bytes, n.value("0xf0+0xff*30+0x7f").Bytes
	if avm.CanonicalPoint(three) == nil || avm.CanonicalPoint(wrapped) != nil {
		t.Error("it must take y = 3, and not y = p + 3")
	}
}

// The owner of such a key would know its output for every message beforehand.
func TestVRFRefusesAKeyOfSmallOrder(t *testing.T) {
	n := notation{t, lastVersion}
	key, proof, _ := prove(n, 0, nil, 0)
	expectVRF(n, nil, proof, key, unproven)
}
