package sig_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// measure reports the time for each of the n items in one run. Beside the mean
// it gives the best run, which other work on the machine disturbs least.
func measure(b *testing.B, n int, run func()) {
	run()
	best := time.Duration(1<<63 - 1)
	for b.Loop() {
		start := time.Now()
		run()
		best = min(best, time.Since(start))
	}
	b.ReportMetric(b.Elapsed().Seconds()*1e6/float64(b.N*n), "µs/item")
	b.ReportMetric(best.Seconds()*1e6/float64(n), "best-µs/item")
}

func benchmarkBatch(b *testing.B, name string, claims []claim, wantBad int) {
	for _, engine := range engines {
		b.Run(fmt.Sprintf("%s/%v", name, engine), func(b *testing.B) {
			batch := sig.NewBatch(engine)
			measure(b, len(claims), func() {
				if bad := verify(batch, claims); len(bad) != wantBad {
					b.Fatalf("%d bad signatures, want %d", len(bad), wantBad)
				}
			})
		})
	}
}

// Every signature has a key and a 220-byte message of its own.
func BenchmarkBatch(b *testing.B) {
	claims := honestClaims(4096)
	for _, n := range []int{1, 2, 3, 4, 8, 9, 16, 32, 64, 128, 256, 512, 1024, 4096} {
		benchmarkBatch(b, fmt.Sprint(n), claims[:n], 0)
	}
}

// The same with signers whom the cache knows.
func BenchmarkKnown(b *testing.B) {
	for _, n := range []int{16, 64, 128, 256, 1024} {
		for _, engine := range engines {
			b.Run(fmt.Sprintf("%d/%v", n, engine), func(b *testing.B) {
				batch := sig.NewBatch(engine)
				batch.Keys = new(sig.KeyCache)
				for range 32 { // The library keeps only some strangers each time.
					verify(batch, honestClaims(n))
				}
				measure(b, n, func() {
					if bad := verify(batch, honestClaims(n)); bad != nil {
						b.Fatal(bad)
					}
				})
			})
		}
	}
}

// The worst stream: signatures that are well formed, so only the equation finds them.
func BenchmarkSalted(b *testing.B) {
	for _, n := range []int{2, 9, 64, 1024} {
		claims := slices.Clone(honestClaims(n))
		claims[n/2].sig[40] ^= 1
		benchmarkBatch(b, fmt.Sprintf("1of%d", n), claims, 1)
		for i := range claims {
			claims[i].sig[41] ^= 1
		}
		benchmarkBatch(b, fmt.Sprintf("%dof%d", n, n), claims, n)
	}
}

func BenchmarkProofs(b *testing.B) {
	key := sig.NewVRFKey(sig.Seed{2})
	proof, _ := key.Prove(nil)
	for _, n := range []int{2, 8} {
		claims := slices.Repeat([]sig.VRFClaim{{Key: key.Public(), Proof: proof}}, n)
		for _, engine := range engines {
			b.Run(fmt.Sprintf("%d/%v", n, engine), func(b *testing.B) { measure(b, n, func() { sig.VerifyVRFs(engine, claims) }) })
		}
	}
}

func BenchmarkSingle(b *testing.B) {
	c, key, vrf := honestClaims(1)[0], sig.NewKey(sig.Seed{1}), sig.NewVRFKey(sig.Seed{2})
	proof, _ := vrf.Prove(c.msg)
	b.Run("Verify", func(b *testing.B) { measure(b, 1, func() { sig.Verify(c.pub, c.msg, c.sig) }) })
	b.Run("NewKey", func(b *testing.B) { measure(b, 1, func() { sig.NewKey(sig.Seed{1}) }) })
	b.Run("Sign", func(b *testing.B) { measure(b, 1, func() { key.Sign(c.msg) }) })
	b.Run("Prove", func(b *testing.B) { measure(b, 1, func() { vrf.Prove(c.msg) }) })
	b.Run("VerifyVRF", func(b *testing.B) { measure(b, 1, func() { sig.VerifyVRF(vrf.Public(), c.msg, proof) }) })
}
