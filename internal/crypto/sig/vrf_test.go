package sig_test

import (
	"crypto/sha512"
	"slices"
	"testing"

	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/primitives/h2c"

	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// The key with secret 0 is the identity, and has one output for all messages.
// Secret 1 shows that the proofs are built rightly.
func TestVRFRefusesASmallOrderKey(t *testing.T) {
	encode := func(p *curve.EdwardsPoint) []byte { return curve.NewCompressedEdwardsY().SetEdwardsPoint(p)[:] }
	base, identity, msg := encode(curve.ED25519_BASEPOINT_POINT), curve.NewCompressedEdwardsY()[:], []byte("seed")
	for secret, pub := range [][]byte{identity, base} {
		h, err := h2c.Edwards25519_XMD_SHA512_ELL2_NU([]byte("ECVRF_edwards25519_XMD:SHA-512_ELL2_NU_\x04"), slices.Concat(pub, msg))
		if err != nil {
			t.Fatal(err)
		}
		gamma := [][]byte{identity, encode(h)}[secret]
		// The nonce is 0, so U and V are the identity and s = c·secret.
		challenge := sha512.Sum512(slices.Concat([]byte{4, 2}, pub, encode(h), gamma, identity, identity, []byte{0}))
		var proof sig.VRFProof
		copy(proof[:], slices.Concat(gamma, challenge[:16], challenge[:16*secret]))
		if _, ok := sig.VerifyVRF(sig.VRFPublicKey(pub), msg, proof); ok != (secret == 1) {
			t.Errorf("secret %d: VerifyVRF = %v", secret, ok)
		}
	}
}

func TestProofsInAListHaveTheirOwnVerdicts(t *testing.T) {
	var claims []sig.VRFClaim
	var want []sig.VRFVerdict
	for i := range byte(21) {
		key, msg := sig.NewVRFKey(sig.Seed{i}), []byte{i}
		proof, output := key.Prove(msg)
		claims, want = append(claims, sig.VRFClaim{Key: key.Public(), Proof: proof, Message: msg}), append(want, sig.VRFVerdict{Output: output, Valid: true})
		if i%5 == 3 {
			claims[i].Message, want[i] = nil, sig.VRFVerdict{}
		}
		for _, engine := range engines {
			if got := sig.VerifyVRFs(engine, claims); !slices.Equal(got, want) {
				t.Fatalf("%v, %d proofs: got %v, want %v", engine, len(claims), got, want)
			}
		}
	}
}
