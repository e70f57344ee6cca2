// Package falcontest signs for tests, with Falcon keys that have no secret: anybody can sign for them.
//
// Such a key is the polynomial 111·x^k. As 111² is about the modulus, rounded division splits any message's point
// into a short vector. Verifiers cannot tell a weak key from a good one, so they accept these signatures.
// The package shares no code with the verifier, and so checks it.
package falcontest

import (
	"crypto/sha3"
	"fmt"
	"math"
	"strings"
)

const (
	// Degree is the number of coefficients in a polynomial, and of keys.
	Degree = 1024
	// Modulus is that of the coefficients.
	Modulus = 12289
	// Factor is a key's only coefficient that is not zero.
	Factor = 111
)

// Key is one of the keys, from 0 to Degree − 1: the power of x that it has.
type Key int

// Public returns the key's encoding.
func (k Key) Public() []byte {
	var text strings.Builder
	for i := range Key(Degree) {
		coefficient := 0
		if i == k {
			coefficient = Factor
		}
		fmt.Fprintf(&text, "%014b", coefficient)
	}
	return append([]byte{0x0a}, pack(text.String())...)
}

// Sign returns a valid signature of message.
func (k Key) Sign(message []byte) []byte {
	var s2 [Degree]int
	for i, coefficient := range Point(0, message) {
		quotient := int(math.Round(float64(coefficient) / Factor))
		if place := i - int(k); place >= 0 {
			s2[place] = quotient
		} else {
			s2[place+Degree] = -quotient // x^Degree is −1.
		}
	}
	return Encode(0, s2)
}

// Point returns the polynomial that stands for a message, with coefficients between ∓Modulus/2.
func Point(saltVersion byte, message []byte) (point [Degree]int) {
	salt := make([]byte, 40)
	copy(salt, append([]byte{saltVersion, 10}, "FALCON_DET"...))
	stream := sha3.SumSHAKE256(append(salt, message...), 4*Degree)
	for i := 0; i < Degree; stream = stream[2:] {
		if draw := int(stream[0])<<8 | int(stream[1]); draw < 5*Modulus {
			point[i] = (draw+Modulus/2)%Modulus - Modulus/2
			i++
		}
	}
	return point
}

// Encode returns the signature that has these coefficients, whether or not it is valid.
func Encode(saltVersion byte, s2 [Degree]int) []byte {
	var text strings.Builder
	for _, coefficient := range s2 {
		sign := 0
		if coefficient < 0 {
			sign, coefficient = 1, -coefficient
		}
		fmt.Fprintf(&text, "%b%07b%s1", sign, coefficient%128, strings.Repeat("0", coefficient/128))
	}
	return append([]byte{0xba, saltVersion}, pack(text.String())...)
}

// pack turns binary digits into bytes, and completes the last with zeros.
func pack(digits string) []byte {
	packed := make([]byte, (len(digits)+7)/8)
	for i := range len(digits) {
		packed[i/8] |= (digits[i] - '0') << (7 - i%8)
	}
	return packed
}
