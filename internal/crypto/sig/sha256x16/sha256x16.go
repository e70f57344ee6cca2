// Package sha256x16 hashes sixteen short messages at once with AVX-512, one a lane. It gives the
// digests of crypto/sha256, and uses that package for long messages, for few, and on other CPUs.
package sha256x16

//go:generate go run -C ../../../../tools ./asmgen -unit sha256 -out ../internal/crypto/sig/sha256x16/compress_amd64.s

import (
	"crypto/sha256"
	"encoding/binary"
	"math/bits"
	"sync"
)

const (
	lanes       = 16
	blockBytes  = sha256.BlockSize
	lengthBytes = 8
	// laneBlocks bounds a padded message in a lane, since all lanes pay for the longest.
	laneBlocks = 9
	// minLanes is the fewest messages for which lanes beat the CPU's own SHA-256 instructions.
	minLanes = 6
)

var initialState = func() (state [8][lanes]uint32) {
	initial := [...]uint32{
		0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
	}
	for i, w := range initial {
		for lane := range lanes {
			state[i][lane] = w
		}
	}
	return state
}()

type buffer [lanes][laneBlocks * blockBytes]byte

var buffers = sync.Pool{New: func() any { return new(buffer) }}

// Sum sets out[i] to the hash of what message appends to b for i.
func Sum[D ~[sha256.Size]byte](out []D, message func(b []byte, i int) []byte) {
	b := buffers.Get().(*buffer)
	defer buffers.Put(b)
	for first := 0; first < len(out); first += lanes {
		count := min(lanes, len(out)-first)
		var active [laneBlocks]uint16 // The lanes that have each block.
		for lane := range count {
			m := message(b[lane][:0], first+lane)
			blocks := (len(m) + lengthBytes + blockBytes) / blockBytes
			if !supported || count < minLanes || blocks > laneBlocks {
				out[first+lane] = sha256.Sum256(m)
				continue
			}
			padding := b[lane][len(m) : blocks*blockBytes]
			clear(padding)
			padding[0] = 0x80
			binary.BigEndian.PutUint64(padding[len(padding)-lengthBytes:], 8*uint64(len(m)))
			for i := range blocks {
				active[i] |= 1 << lane
			}
		}
		state := initialState
		for i := 0; i < len(active) && active[i] != 0; i++ {
			compress(&state, &b[0][i*blockBytes], len(b[0]), active[i])
		}
		for left := active[0]; left != 0; left &= left - 1 {
			lane := bits.TrailingZeros16(left)
			digest := out[first+lane][:]
			for i := range state {
				binary.BigEndian.PutUint32(digest[4*i:], state[i][lane])
			}
		}
	}
}
