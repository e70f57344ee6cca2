package falcon

import "math/bits"

const (
	keyHeader = logDegree
	keyBits   = 14

	// signatureHeader says: without a salt (0x80), compressed (0x30), and of this degree.
	signatureHeader = 0x80 | 0x30 | logDegree
	// A coefficient of a signature is its sign, its low bits, and the rest in unary: that many zeros, then a one.
	lowBits        = 7
	maxCoefficient = 2047
)

// bitReader reads the most significant bit first. Past the end of its input it reads zeros.
type bitReader struct {
	input []byte
	// window has the next bits at its top. held counts them, and is negative after reading past the end.
	window uint64
	held   int
}

// fill makes the window hold over 32 bits, or all that are left.
func (r *bitReader) fill() {
	for r.held <= 32 && len(r.input) > 0 {
		r.window |= uint64(r.input[0]) << (56 - r.held)
		r.input = r.input[1:]
		r.held += 8
	}
}

func (r *bitReader) take(n int) uint32 {
	value := uint32(r.window >> (64 - n))
	r.window <<= n
	r.held -= n
	return value
}

// atEnd reports whether all that is left is the zeros that complete the last byte.
func (r *bitReader) atEnd() bool {
	return len(r.input) == 0 && r.held >= 0 && r.held < 8 && r.window == 0
}

func decodeKey(encoded []byte, key *polynomial) bool {
	if len(encoded) != PublicKeyBytes || encoded[0] != keyHeader {
		return false
	}
	r := bitReader{input: encoded[1:]}
	for i := range key {
		r.fill()
		key[i] = r.take(keyBits)
		if key[i] >= modulus {
			return false
		}
	}
	return true
}

// decodeSignature fills s2, and returns the sum of its coefficients' squares.
func decodeSignature(encoded []byte, s2 *polynomial) (saltVersion byte, squaredNorm uint64, ok bool) {
	if len(encoded) < 2 || len(encoded) > MaxSignatureBytes || encoded[0] != signatureHeader {
		return 0, 0, false
	}
	r := bitReader{input: encoded[2:]}
	for i := range s2 {
		r.fill()
		negative := r.take(1) == 1
		size := r.take(lowBits)
		high := bits.LeadingZeros64(r.window)
		size += uint32(high) << lowBits
		if size > maxCoefficient || negative && size == 0 {
			return 0, 0, false
		}
		r.take(high + 1)
		squaredNorm += uint64(size * size)
		if negative {
			size = modulus - size
		}
		s2[i] = size
	}
	return encoded[1], squaredNorm, r.atEnd()
}
