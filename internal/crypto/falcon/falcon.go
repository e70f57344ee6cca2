// Package falcon verifies signatures of deterministic Falcon-1024, in their compressed form.
//
// That is Falcon with a fixed salt, which signatures therefore leave out: see "Deterministic Falcon Signatures"
// (Lazar and Peikert, 2021). All that a verifier handles is public, so nothing here takes constant time.
package falcon

import (
	"crypto/sha3"
	"encoding/binary"
)

const (
	// PublicKeyBytes is the size of every public key.
	PublicKeyBytes = 1 + degree*keyBits/8
	// MaxSignatureBytes bounds a signature. Most have about 1,230 bytes.
	MaxSignatureBytes = 1423

	logDegree = 10
	degree    = 1 << logDegree
	modulus   = 12289
	// maxSquaredNorm is how long the vector of a valid signature may be.
	maxSquaredNorm = 70_265_242

	saltBytes  = 40
	saltDomain = "FALCON_DET"
)

// Verify reports whether signature is that of message under publicKey. Each key and each signature has one encoding,
// and any other is refused. Every version of the salt is accepted, as by go-algorand.
func Verify(publicKey, message, signature []byte) bool {
	var key, product polynomial
	if !decodeKey(publicKey, &key) {
		return false
	}
	saltVersion, norm, ok := decodeSignature(signature, &product)
	if !ok {
		return false
	}
	// A signature is the half s2 of a short vector (s1, s2) for which s1 + s2·key is the message's point.
	product.multiply(&key)
	var point polynomial
	hashToPoint(saltVersion, message, &point)
	for i := range point {
		s1 := (point[i] + modulus - product[i]) % modulus
		size := uint64(min(s1, modulus-s1))
		norm += size * size
	}
	return norm <= maxSquaredNorm
}

// hashToPoint draws the polynomial that stands for a message.
func hashToPoint(saltVersion byte, message []byte, point *polynomial) {
	salt := [saltBytes]byte{saltVersion, logDegree}
	copy(salt[2:], saltDomain)
	stream := sha3.NewSHAKE256()
	_, _ = stream.Write(salt[:]) // A hash never fails.
	_, _ = stream.Write(message)

	// Draws from the last, partial multiple of the modulus would favour small values.
	const fairDraws = 1 << 16 / modulus * modulus
	var block [136]byte
	for filled := 0; filled < degree; {
		_, _ = stream.Read(block[:])
		for at := 0; at < len(block) && filled < degree; at += 2 {
			if draw := uint32(binary.BigEndian.Uint16(block[at:])); draw < fairDraws {
				point[filled] = draw % modulus
				filled++
			}
		}
	}
}
