// Package sig holds the ledger's signatures: Ed25519, singly and in batches,
// and the verifiable random function that selects committees.
//
// Ed25519 implementations disagree about edge cases, and nodes must not. Here
// a signature (R, S) of key A is valid exactly when A and R are canonical
// encodings of curve points, A is not of small order, S < L, and the cofactored
// equation [8]([S]B − [k]A − R) = 0 holds. Only that equation gives the same
// answer singly and in a batch.
package sig

import (
	"crypto/rand"

	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
)

// Seed is the secret from which a key is derived.
type Seed [32]byte

// PublicKey is an encoded Ed25519 public key.
type PublicKey [32]byte

// Signature is an Ed25519 signature: R, then S.
type Signature [64]byte

// rules is spelled out so that a change in the library's defaults cannot
// change what is valid.
var rules = &ed25519.Options{Verify: &ed25519.VerifyOptions{AllowSmallOrderR: true}}

// RandomSeed draws a seed from the operating system.
func RandomSeed() Seed {
	var s Seed
	rand.Read(s[:]) // never fails: it ends the program instead
	return s
}

// Key is a signing key. Any number of goroutines may sign with it at once.
type Key struct {
	private ed25519.PrivateKey // nil once wiped
	public  PublicKey
}

// NewKey derives the key of a seed, as RFC 8032 does.
func NewKey(seed Seed) *Key {
	private := ed25519.NewKeyFromSeed(seed[:])
	clear(seed[:])
	return &Key{private: private, public: PublicKey(private[ed25519.SeedSize:])}
}

// Public returns the key that verifies k's signatures.
func (k *Key) Public() PublicKey { return k.public }

// Sign signs msg. It panics if the key was wiped.
func (k *Key) Sign(msg []byte) Signature {
	if k.private == nil {
		panic("sig: Sign with a wiped key")
	}
	return Signature(ed25519.Sign(k.private, msg))
}

// Wipe overwrites the secret. Public still works afterwards.
func (k *Key) Wipe() {
	clear(k.private)
	k.private = nil
}

// Verify reports whether s is pub's signature of msg.
func Verify(pub PublicKey, msg []byte, s Signature) bool {
	return ed25519.VerifyWithOptions(pub[:], msg, s[:], rules)
}
