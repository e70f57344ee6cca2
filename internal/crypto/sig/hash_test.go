package sig_test

import (
	"bytes"
	"crypto/sha512"
	"testing"

	"github.com/allot-ledger/allot/internal/crypto/sig"
)

func TestSum512_256Many(t *testing.T) {
	message := func(i int) []byte { return bytes.Repeat([]byte{byte(i)}, 90*i) }
	for n := range 26 {
		out := make([][32]byte, n)
		sig.Sum512_256Many(out, []byte("TX"), message)
		for i, got := range out {
			if got != sha512.Sum512_256(append([]byte("TX"), message(i)...)) {
				t.Fatalf("digest %d of %d is wrong", i, n)
			}
		}
	}
}

func BenchmarkSum512_256(b *testing.B) {
	msg, out := make([]byte, 220), make([][32]byte, 64)
	b.Run("many", func(b *testing.B) {
		measure(b, len(out), func() { sig.Sum512_256Many(out, msg[:2], func(int) []byte { return msg[2:] }) })
	})
	b.Run("standard", func(b *testing.B) {
		measure(b, len(out), func() {
			for i := range out {
				out[i] = sha512.Sum512_256(msg)
			}
		})
	})
}
