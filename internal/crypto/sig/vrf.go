package sig

import (
	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519/extra/ecvrf"
)

// VRFPublicKey verifies the proofs of a VRFKey.
type VRFPublicKey [32]byte

// VRFProof is RFC 9381's pi.
type VRFProof [80]byte

// VRFOutput is the first half of RFC 9381's beta.
type VRFOutput [32]byte

// VRFKey is a secret key of ECVRF-EDWARDS25519-SHA512-ELL2 (RFC 9381). A Key of the
// same seed has the same public key, but must never sign a message of exactly 32 bytes:
// only that can share its nonce with a proof, which would reveal the secret.
type VRFKey struct {
	private ed25519.PrivateKey
}

// NewVRFKey derives the VRF key of a seed.
func NewVRFKey(seed Seed) *VRFKey {
	return &VRFKey{private: ed25519.NewKeyFromSeed(seed[:])}
}

// Public returns the key that verifies k's proofs.
func (k *VRFKey) Public() VRFPublicKey {
	return VRFPublicKey(k.private[ed25519.SeedSize:])
}

// Prove returns the one output that k has for msg, and its proof.
func (k *VRFKey) Prove(msg []byte) (VRFProof, VRFOutput) {
	proof := ecvrf.Prove(k.private, msg)
	beta, err := ecvrf.ProofToHash(proof)
	if err != nil {
		panic("sig: a fresh VRF proof does not decode: " + err.Error())
	}
	return VRFProof(proof), VRFOutput(beta)
}

// VerifyVRF checks a proof and returns its output. It refuses non-canonical
// and small-order keys, so the output is unique even for a maliciously made key.
func VerifyVRF(pub VRFPublicKey, msg []byte, p VRFProof) (VRFOutput, bool) {
	ok, beta := ecvrf.Verify(pub[:], p[:], msg)
	if !ok {
		return VRFOutput{}, false
	}
	return VRFOutput(beta), true
}
