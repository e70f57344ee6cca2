package sha512x8

import (
	"crypto/sha512"
	"math/rand/v2"
	"testing"
)

// Every length up to past the lane's end, beside lanes of other lengths, in a reused Hasher.
func TestMatchesStandardLibrary(t *testing.T) {
	source := rand.NewChaCha8([32]byte{})
	rng := rand.New(source)
	const longest = laneBytes + 2*blockBytes
	var h Hasher
	var out [Lanes]Digest
	for length := range longest {
		for _, v := range []Variant{SHA512, SHA512t256} {
			messages := make([][]byte, minLanes+1+rng.IntN(Lanes-minLanes))
			if length%blockBytes == 50 {
				messages = messages[:1+rng.IntN(minLanes)]
			}
			for i := range messages {
				messages[i] = make([]byte, rng.IntN(longest))
			}
			messages[rng.IntN(len(messages))] = make([]byte, length)
			for _, m := range messages {
				_, _ = source.Read(m)
				cut := rng.IntN(len(m) + 1)
				h.Add(m[:cut], m[cut:])
			}
			h.Sum(v, &out)
			for i, m := range messages {
				if v == SHA512 && out[i] != sha512.Sum512(m) || v == SHA512t256 && [32]byte(out[i][:]) != sha512.Sum512_256(m) {
					t.Fatalf("variant %d, lane %d, %d bytes: wrong digest", v, i, len(m))
				}
			}
		}
	}
}
