//go:build amd64 && !purego

package ed25519x8

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha512"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"filippo.io/edwards25519"
	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519/extra/ecvrf"
	"github.com/oasisprotocol/curve25519-voi/primitives/h2c"
)

// compare returns how many of the proofs are valid, and fails unless the library says the same of each.
func compare(t *testing.T, v *Verifier, proofs []Proof) (valid int) {
	t.Helper()
	got := make([][]byte, len(proofs))
	v.VerifyProofs(proofs, func(i int, beta [32]byte) { got[i], valid = beta[:], valid+1 })
	for i, p := range proofs {
		if ok, beta := ecvrf.Verify(p.Key[:], p.Pi[:], p.Message); ok != (got[i] != nil) || !bytes.HasPrefix(beta, got[i]) {
			t.Fatalf("%x: got %x, want %x", p, got[i], beta)
		}
	}
	return valid
}

func honestProof(rng *rand.Rand) Proof {
	seed, message := randomBytes(rng), randomBytes(rng)
	private := ed25519.NewKeyFromSeed(seed[:])
	p := Proof{Key: [32]byte(private[32:]), Message: bytes.Repeat(message[:rng.IntN(32)], rng.IntN(9))}
	p.Pi = [80]byte(ecvrf.Prove([]byte(private), p.Message))
	return p
}

func TestProofsAreJudgedAsTheLibraryDoes(t *testing.T) {
	rng := start(t)
	var v Verifier
	for round := range 96 {
		proofs, intact := make([]Proof, 1+round%lanes), 0
		for i := range proofs {
			proofs[i] = honestProof(rng)
			switch p := &proofs[i]; rng.IntN(8) {
			case 0:
				p.Key[rng.IntN(32)] ^= 1 << rng.IntN(8)
			case 1:
				p.Pi[rng.IntN(80)] ^= 1 << rng.IntN(8)
			case 2:
				p.Message = append(p.Message, 0)
			case 3: // The same s modulo L.
				s := toLittleEndian(new(big.Int).Add(fromLittleEndian(p.Pi[48:]), groupOrder))
				copy(p.Pi[48:], s[:])
			default:
				intact++
			}
		}
		if valid := compare(t, &v, proofs); valid != intact {
			t.Fatalf("%d proofs are valid, want %d", valid, intact)
		}
	}
}

// A part of small order in the key or in Γ leaves a proof valid only if the challenge happens to
// cancel it. With the secret 0 the key has no other part, and is refused.
func TestProofsWithPartsOfSmallOrder(t *testing.T) {
	rng := start(t)
	var v Verifier
	valid := 0
	for round := range 32 {
		proofs := make([]Proof, lanes)
		for i := range proofs {
			x, k := big.NewInt(rng.Int64N(1<<62)*int64(min(round%4, 1))), big.NewInt(rng.Int64())
			b, p := edwards25519.NewGeneratorPoint(), &proofs[i]
			spoilt := func(q *edwards25519.Point) []byte { return q.Add(q, randomPoint(rng, true)).Bytes() }
			p.Key = [32]byte(spoilt(multiple(x, b)))
			hashed, err := h2c.Edwards25519_XMD_SHA512_ELL2_NU(hashDomain, p.Key[:])
			if err != nil {
				t.Fatal(err)
			}
			h, err := new(edwards25519.Point).SetBytes(curve.NewCompressedEdwardsY().SetEdwardsPoint(hashed)[:])
			if err != nil {
				t.Fatal(err)
			}
			gamma := spoilt(multiple(x, h))
			c := sha512.Sum512(slices.Concat([]byte{4, 2}, p.Key[:], h.Bytes(), gamma, multiple(k, b).Bytes(), multiple(k, h).Bytes(), []byte{0}))
			s := toLittleEndian(k.Add(k, x.Mul(x, fromLittleEndian(c[:16]))))
			p.Pi = [80]byte(slices.Concat(gamma, c[:16], s[:]))
		}
		valid += compare(t, &v, proofs)
	}
	if valid < 16 || valid > 96 {
		t.Errorf("%d of 256 proofs are valid, so one kind went untested", valid)
	}
}

func TestAnExceptionOfTheMapIsNoPoint(t *testing.T) {
	start(t)
	var d decoder
	var p point
	d.elligator(&p, &element{{0, 1, 2, 3, 4, 5, 6, 7}})
	pointDouble(&p, 3)
	if d.normalize(&p) != 0b1111_1110 {
		t.Error("want only u = 0 to fail")
	}
}

func FuzzProofs(f *testing.F) {
	rng := start(f)
	honest := []Proof{honestProof(rng), honestProof(rng), honestProof(rng)}
	f.Add(honest[0].Key[:], honest[0].Pi[:], honest[0].Message)
	f.Add([]byte{1}, []byte{1}, []byte{})
	var v Verifier
	f.Fuzz(func(t *testing.T, key, pi, message []byte) {
		proofs := []Proof{honest[1], {Message: message}, honest[2]}
		copy(proofs[1].Key[:], key)
		copy(proofs[1].Pi[:], pi)
		compare(t, &v, proofs)
	})
}
