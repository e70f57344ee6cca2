//go:build amd64 && !purego

package ed25519x8

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"math/big"
	"slices"
	"testing"
	"time"

	"filippo.io/edwards25519"
)

var methods = []method{{false, nibbles}, {true, thirds}, {true, octets}}

// Each method must give the exact sum, for scalars at the edges of their digits too.
func TestMethodsComputeTheSum(t *testing.T) {
	rng := start(t)
	v := Verifier{scratch: new(scratch)}
	for round := range 8 * len(methods) {
		m := methods[round%len(methods)]
		bias, onBase := m.windows.bias(), randomScalar(rng)
		want := multiple(integer(onBase[:]...), edwards25519.NewGeneratorPoint())
		v.groups = make([]group, 1+round%4)
		for i := range v.groups {
			g := &v.groups[i]
			g.live, g.known = 0xff, rng.IntN(3) > 0
			for lane := range lanes {
				var short scalar
				fillExtreme(rng, short[:2])
				for which, biased := range []scalar{key: randomScalar(rng).plus(bias), nonce: short} {
					p := randomPoint(rng, rng.IntN(8) == 0)
					g.points[which].setPoint(rng, lane, p, big.NewInt(1))
					if which == key {
						g.far.setPoint(rng, lane, multiple(new(big.Int).Lsh(big.NewInt(1), shortBits), p), big.NewInt(1))
					}
					g.scalars[which].set(lane, biased)
					n := new(big.Int).Sub(integer(biased[:]...), integer(bias[:4-2*which]...))
					want.Add(want, multiple(n, p))
				}
			}
		}
		v.sumBy(m, onBase)
		expectPoint(t, fmt.Sprint(m), &v.sum, 0, want)
	}
}

// load fills v with n signatures, each passed to spoil first. The first few come with their Key, if they have one.
func load(v *Verifier, n, known int, spoil func(i int, pub, sig []byte)) {
	defer v.decodeAll()
	for i := range n {
		msg := fmt.Appendf(nil, "%32d", i)
		private := ed25519.NewKeyFromSeed(msg)
		pub, sig := private[32:], ed25519.Sign(private, msg)
		spoil(i, pub, sig)
		k := &Key{encoding: [32]byte(pub)}
		if i >= known || !v.prepare([]*Key{k}).has(0) {
			k = nil
		}
		v.Add((*[32]byte)(pub), k, (*[64]byte)(sig), nil, msg)
	}
}

// Verify would hide an equation that never holds, by going on lane by lane.
func TestEquationHoldsExactlyWhenLiveSignaturesDo(t *testing.T) {
	start(t)
	const n = 3 * lanes
	for i := range 3 * (n + 1) {
		forged, known := i/3-1, []int{0, 20, n}[i%3]
		var v Verifier
		load(&v, n, known, func(i int, pub, sig []byte) {
			switch i {
			case forged:
				sig[32] ^= 1
			case 3:
				if known == n { // So that one case has no long term.
					break
				}
				copy(pub, append([]byte{2}, make([]byte, 31)...)) // off the curve
			case 12:
				copy(sig, append([]byte{2}, make([]byte, 31)...))
			case 21:
				sig[63] = 0xff
			}
		})
		for _, m := range methods {
			if got := v.allHold(m); got != (forged < 0) {
				t.Errorf("%v with signature %d forged: allHold = %v", m, forged, got)
			}
		}
	}
}

func TestCoefficientsAreFreshAndUseAllTheirBits(t *testing.T) {
	start(t)
	var v Verifier
	load(&v, 8*lanes, 4*lanes, func(int, []byte, []byte) {})
	seen := map[[2]uint64]bool{}
	var ones, zeros [2]uint64
	for _, m := range slices.Concat(methods, methods) {
		v.allHold(m)
		for i := range v.count {
			s := &v.groups[i/lanes].scalars[nonce]
			z := [2]uint64{s[0][i%lanes], s[1][i%lanes]}
			if seen[z] {
				t.Fatalf("coefficient %x was used twice", z)
			}
			seen[z] = true
			for w := range z {
				ones[w], zeros[w] = ones[w]|z[w], zeros[w]|^z[w]
			}
		}
	}
	if ones[0]&ones[1]&zeros[0]&zeros[1] != 1<<64-1 {
		t.Errorf("some bit never changes: ones %x, zeros %x", ones, zeros)
	}
}

func TestCoefficientsAtTheirExtremes(t *testing.T) {
	start(t)
	var v Verifier
	load(&v, 2*lanes, lanes, func(int, []byte, []byte) {})
	for _, m := range methods {
		for _, fill := range []byte{0x00, 0x7f, 0x80, 0x88, 0xff} {
			v.sumBy(m, v.weigh(bytes.Repeat([]byte{fill}, v.count*shortBits/8), m.windows.bias()))
			if !v.sum.smallOrder().has(0) {
				t.Errorf("%v fails with random bytes of %#x", m, fill)
			}
		}
	}
}

// BenchmarkMethods finds the sizes at which methodFor should switch.
func BenchmarkMethods(b *testing.B) {
	start(b)
	sizes := []int{16, 24, 32, 48, 64, 96, 192, 256, 320, 384, 512}
	for i := range 2 * len(sizes) {
		var v Verifier
		n, known := sizes[i%len(sizes)], i/len(sizes)
		load(&v, n, n*known, func(int, []byte, []byte) {})
		for _, m := range methods {
			b.Run(fmt.Sprint(n, m, known == 1), func(b *testing.B) {
				best := time.Hour
				for b.Loop() {
					begin := time.Now()
					v.allHold(m)
					best = min(best, time.Since(begin))
				}
				b.ReportMetric(best.Seconds()*1e6/float64(n), "best-µs/item")
			})
		}
	}
}
