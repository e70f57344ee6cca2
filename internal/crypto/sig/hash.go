package sig

import (
	"crypto/sha512"
	"sync"

	"github.com/allot-ledger/allot/internal/crypto/sig/sha512x8"
)

var hashers = sync.Pool{New: func() any { return new(sha512x8.Hasher) }}

// Sum512_256Many sets out[i] to the SHA-512/256 of prefix‖message(i), for each
// index of out. With AVX-512 it hashes eight messages at once. It copies each
// message before it asks for the next, so message may reuse one buffer.
func Sum512_256Many[D ~[sha512.Size256]byte](out []D, prefix []byte, message func(i int) []byte) {
	h := hashers.Get().(*sha512x8.Hasher)
	var digests [sha512x8.Lanes]sha512x8.Digest
	for first := 0; first < len(out); first += sha512x8.Lanes {
		count := min(sha512x8.Lanes, len(out)-first)
		for lane := range count {
			h.Add(prefix, message(first+lane))
		}
		h.Sum(sha512x8.SHA512t256, &digests)
		for lane := range count {
			out[first+lane] = D(digests[lane][:])
		}
	}
	hashers.Put(h)
}
