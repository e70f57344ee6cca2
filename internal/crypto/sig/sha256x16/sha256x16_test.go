package sha256x16

import (
	"crypto/sha256"
	"math/rand/v2"
	"testing"
)

// Every length up to past the lane's end, beside lanes of other lengths.
func TestMatchesStandardLibrary(t *testing.T) {
	source := rand.NewChaCha8([32]byte{})
	rng := rand.New(source)
	const longest = (laneBlocks + 2) * blockBytes
	for length := range longest {
		messages := make([][]byte, 1+rng.IntN(3*lanes))
		for i := range messages {
			messages[i] = make([]byte, rng.IntN(longest))
			if i%5 == 0 {
				messages[i] = make([]byte, length)
			}
			_, _ = source.Read(messages[i])
		}
		out := make([][sha256.Size]byte, len(messages))
		Sum(out, func(b []byte, i int) []byte { return append(b, messages[i]...) })
		for i, m := range messages {
			if out[i] != sha256.Sum256(m) {
				t.Fatalf("message %d of %d, with %d bytes: wrong digest", i, len(messages), len(m))
			}
		}
	}
}
