// This file stands in for the curve in package sig when scripts/node-soak builds with --quick, and
// in no other build. Its signatures are hashes: a changed bit spoils one, but anybody could forge one.

package sig

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
)

type (
	Seed         [32]byte
	PublicKey    [32]byte
	Signature    [64]byte
	VRFPublicKey [32]byte
	VRFProof     [80]byte
	VRFOutput    [32]byte

	Key    struct{ public PublicKey }
	VRFKey struct{ public VRFPublicKey }

	lanesKeys   struct{}
	libraryKeys struct{}
)

const laneInstructions, minSignatures, minProofs = "", 0, 0

func RandomSeed() (s Seed) {
	rand.Read(s[:])
	return s
}

func mark(public [32]byte, msg []byte) [32]byte {
	return sha256.Sum256(append(append(make([]byte, 0, 256), public[:]...), msg...))
}

// NewKey gives a host's identity, which starts with zeros, the public key by which libp2p knows it.
func NewKey(seed Seed) *Key {
	if [8]byte(seed[:]) == [8]byte{} {
		return &Key{PublicKey(ed25519.NewKeyFromSeed(seed[:]).Public().(ed25519.PublicKey))}
	}
	return &Key{sha256.Sum256(seed[:])}
}

func (k *Key) Public() PublicKey { return k.public }
func (k *Key) Wipe()             {}

func (k *Key) Sign(msg []byte) (s Signature) {
	*(*[32]byte)(s[:]) = mark(k.public, msg)
	return s
}

func Verify(pub PublicKey, msg []byte, s Signature) bool { return s == (&Key{pub}).Sign(msg) }

func acceptProofs([]VRFClaim, []VRFVerdict) {}

var verifyLanes = verifyLibrary

func verifyLibrary(entries []entry, _ *KeyCache) (bad []int) {
	for i, e := range entries {
		if !Verify(e.pub, e.appendMessage(nil), e.sig) {
			bad = append(bad, i)
		}
	}
	return bad
}

func NewVRFKey(seed Seed) *VRFKey      { return &VRFKey{sha256.Sum256(seed[:])} }
func (k *VRFKey) Public() VRFPublicKey { return k.public }

func (k *VRFKey) Prove(msg []byte) (proof VRFProof, output VRFOutput) {
	output = mark(k.public, msg)
	copy(proof[:], output[:])
	return proof, output
}

func VerifyVRF(pub VRFPublicKey, msg []byte, p VRFProof) (VRFOutput, bool) {
	if proof, output := (&VRFKey{pub}).Prove(msg); proof == p {
		return output, true
	}
	return VRFOutput{}, false
}
