//go:build amd64 && !purego

package ed25519x8

import (
	"bytes"
	"math/big"
	"testing"

	"filippo.io/edwards25519"
)

func recallAll(v *Verifier, c *KeyCache, encodings [][32]byte) []*Key {
	return v.Recall(c, len(encodings), func(i int) *[32]byte { return &encodings[i] })
}

func TestOnlyValidKeysAreKeptFromTheirSecondSighting(t *testing.T) {
	rng := start(t)
	var encodings [][32]byte
	for i := range 150 {
		encodings = append(encodings, [32]byte(randomPoint(rng, i%5 == 0).Bytes()), randomBytes(rng))
	}
	encodings = append(encodings, [32]byte{1}, [32]byte{}, [32]byte{0: 1, 31: 0x80}, [32]byte(append([]byte{0xf0}, bytes.Repeat([]byte{0xff}, 31)...)))
	var v Verifier
	var c KeyCache
	early := 0
	for _, k := range recallAll(&v, &c, encodings) {
		if k != nil {
			early++
		}
	}
	if early > len(encodings)/5 {
		t.Errorf("%d strangers were prepared at first sight", early)
	}
	for range 2 {
		for i, k := range recallAll(&v, &c, encodings) {
			want, err := new(edwards25519.Point).SetBytes(encodings[i][:])
			valid := err == nil && bytes.Equal(want.Bytes(), encodings[i][:]) &&
				new(edwards25519.Point).MultByCofactor(want).Equal(edwards25519.NewIdentityPoint()) == 0
			if (k != nil) != valid {
				t.Fatalf("%x has the Key %v", encodings[i], k)
			} else if valid {
				var g group
				k.putInLane(&g, i%lanes)
				g.points[key].setAffine()
				g.far.setAffine()
				expectPoint(t, "A", &g.points[key], i%lanes, want)
				expectPoint(t, "its multiple", &g.far, i%lanes, multiple(new(big.Int).Lsh(big.NewInt(1), shortBits), want))
			}
		}
	}
}

func TestAKeyInAnothersPlaceIsNotTakenForIt(t *testing.T) {
	rng := start(t)
	var v Verifier
	var c KeyCache
	ours := [][32]byte{[32]byte(randomPoint(rng, false).Bytes())}
	recallAll(&v, &c, ours)
	want := *recallAll(&v, &c, ours)[0]
	c.store(&Key{encoding: randomBytes(rng)}, hashOf(&ours[0]))
	if got := recallAll(&v, &c, ours)[0]; got == nil || *got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}
