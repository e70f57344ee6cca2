//go:build amd64 && !purego

package ed25519x8

import (
	"math/big"
	"math/rand/v2"
	"testing"
)

var groupOrder, _ = new(big.Int).SetString("7237005577332262213973186563042994240857116359379907606001950938285454250989", 10)

func integer(words ...uint64) *big.Int {
	n := new(big.Int)
	for i := len(words) - 1; i >= 0; i-- {
		n.Lsh(n, 64).Add(n, new(big.Int).SetUint64(words[i]))
	}
	return n
}

func fillExtreme(rng *rand.Rand, words []uint64) {
	same := rng.IntN(8)
	for i := range words {
		choices := []uint64{0, 1<<64 - 1, 1, 1 << 63, 1 << 60, rng.Uint64(), rng.Uint64()}
		words[i] = choices[rng.IntN(len(choices))]
		if same < 2 {
			words[i] = choices[same]
		}
	}
}

func randomScalar(rng *rand.Rand) (s scalar) {
	fillExtreme(rng, s[:])
	s[3] >>= 2
	return s
}

func congruent(a, b *big.Int) bool {
	d := new(big.Int).Sub(a, b)
	return d.Mod(d, groupOrder).Sign() == 0
}

func TestScalarArithmetic(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	if integer(order[:]...).Cmp(groupOrder) != 0 {
		t.Fatal("order is not L")
	}
	var sum wide
	wantSum := new(big.Int)
	for range 20_000 {
		var w wide
		fillExtreme(rng, w[:])
		r := w.reduce()
		if n := integer(r[:]...); n.BitLen() > 254 || !congruent(n, integer(w[:]...)) {
			t.Fatalf("%x reduces to %x", w, r)
		}
		if n := r.negated(); !congruent(integer(n[:]...), new(big.Int).Neg(integer(r[:]...))) || n[3] > 1<<62 {
			t.Fatalf("%x negates to %x", r, n)
		}

		var z [2]uint64
		var a scalar
		fillExtreme(rng, z[:])
		fillExtreme(rng, a[:])
		sum.addProduct(z, &a)
		wantSum.Add(wantSum, new(big.Int).Mul(integer(z[:]...), integer(a[:]...)))
		if integer(sum[:]...).Cmp(wantSum) != 0 {
			t.Fatalf("adding %x·%x gives %x", z, a, sum)
		}
	}
}
