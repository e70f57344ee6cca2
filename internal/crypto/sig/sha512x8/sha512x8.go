// Package sha512x8 hashes eight short messages at once with AVX-512, one a
// lane. It gives the digests of crypto/sha512, and uses that package for long
// messages and on other CPUs.
package sha512x8

//go:generate go run -C ../../../../tools ./asmgen -unit sha512 -out ../internal/crypto/sig/sha512x8/compress_amd64.s

import (
	"crypto/sha512"
	"encoding/binary"
	"math/bits"
)

// Lanes is the number of messages hashed at once.
const Lanes = 8

const (
	blockBytes  = sha512.BlockSize
	lengthBytes = 16

	// laneBytes bounds a padded message in a lane. All lanes pay for the
	// longest, so anything longer is hashed alone.
	laneBytes = 12 * blockBytes

	// minLanes is the fewest messages for which lanes beat crypto/sha512.
	minLanes = 3
)

// Variant is a member of the SHA-512 family.
type Variant uint8

// The variants differ in their initial state and in how much of the last is kept.
const (
	SHA512 Variant = iota
	SHA512t256
)

var initialState = [...][8]uint64{
	SHA512: {
		0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b, 0xa54ff53a5f1d36f1,
		0x510e527fade682d1, 0x9b05688c2b3e6c1f, 0x1f83d9abfb41bd6b, 0x5be0cd19137e2179,
	},
	SHA512t256: {
		0x22312194fc2bf72c, 0x9f555fa3c84c64c2, 0x2393b86b6f53b151, 0x963877195940eabd,
		0x96283ee2a88effe3, 0xbe5e1e2553863992, 0x2b0199fc2c85b8aa, 0x0eb72ddc81c52ca2,
	},
}

// Digest holds a hash. That of SHA512t256 is its first 32 bytes.
type Digest [sha512.Size]byte

// Hasher collects up to Lanes messages. The zero value is empty.
type Hasher struct {
	buffer [Lanes][laneBytes]byte
	// message is in the lane's buffer if it fits there with its padding.
	message [Lanes][]byte
	count   int
}

// Add copies the concatenation of parts to the next lane. It panics if all are taken.
func (h *Hasher) Add(parts ...[]byte) {
	m := h.buffer[h.count][:0]
	for _, p := range parts {
		m = append(m, p...)
	}
	h.message[h.count] = m
	h.count++
}

// Sum writes the digests of the messages, in the order added, and empties h.
func (h *Hasher) Sum(v Variant, out *[Lanes]Digest) {
	var done uint8
	if supported {
		done = h.sumLanes(v, out)
	}
	for lane, m := range h.message[:h.count] {
		switch {
		case done>>lane&1 != 0:
		case v == SHA512:
			out[lane] = sha512.Sum512(m)
		default:
			d := sha512.Sum512_256(m)
			copy(out[lane][:], d[:])
		}
	}
	clear(h.message[:])
	h.count = 0
}

// sumLanes hashes the messages that suit the assembly, and returns their lanes.
func (h *Hasher) sumLanes(v Variant, out *[Lanes]Digest) (done uint8) {
	var active [laneBytes / blockBytes]uint8 // the lanes that have each block
	for lane, m := range h.message[:h.count] {
		blocks := (len(m) + 1 + lengthBytes + blockBytes - 1) / blockBytes
		if blocks > len(active) {
			continue
		}
		padding := h.buffer[lane][len(m) : blocks*blockBytes]
		clear(padding)
		padding[0] = 0x80
		binary.BigEndian.PutUint64(padding[len(padding)-8:], 8*uint64(len(m)))
		for b := range blocks {
			active[b] |= 1 << lane
		}
	}
	if bits.OnesCount8(active[0]) < minLanes {
		return 0
	}

	var state [8][Lanes]uint64
	for i, w := range initialState[v] {
		state[i] = [Lanes]uint64{w, w, w, w, w, w, w, w}
	}
	for b := 0; b < len(active) && active[b] != 0; b++ {
		compress(&state, &h.buffer[0][b*blockBytes], laneBytes, active[b])
	}
	for lane := range h.count {
		for i := range state {
			binary.BigEndian.PutUint64(out[lane][8*i:], state[i][lane])
		}
	}
	return active[0]
}
