package falcon

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/crypto/falcon/falcontest"
)

func TestRealSignaturesVerifyAndNoBitOfThemMayChange(t *testing.T) {
	for _, s := range falcontest.Samples(t) {
		if !Verify(s.Key, s.Message, s.Signature) {
			t.Fatal("a real signature is refused")
		}
		for name, part := range map[string][]byte{"key": s.Key, "message": s.Message, "signature": s.Signature} {
			for bit := range 8 * len(part) {
				if bit >= 32 && bit < 8*len(part)-32 && bit%37 != 0 {
					continue
				}
				part[bit/8] ^= 1 << (bit % 8)
				if Verify(s.Key, s.Message, s.Signature) {
					t.Errorf("it verifies with bit %d of the %s changed", bit, name)
				}
				part[bit/8] ^= 1 << (bit % 8)
			}
		}
	}
}

func TestEveryWeakKeySignsOnlyForItself(t *testing.T) {
	for key := falcontest.Key(0); key < degree; key += 93 {
		signature := key.Sign(plum)
		if !Verify(key.Public(), plum, signature) || Verify((key^1).Public(), plum, signature) {
			t.Errorf("key %d", key)
		}
	}
}

func TestMultiplyAgreesWithTheSchoolbook(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, draw := range []func() uint32{
		func() uint32 { return random.Uint32N(modulus) },
		func() uint32 { return random.Uint32N(2) * (modulus - 1) },
		func() uint32 { return modulus - 1 },
	} {
		var a, b, want polynomial
		for i := range a {
			a[i], b[i] = draw(), draw()
		}
		for i := range a {
			for j := range b {
				term := a[i] * b[j] % modulus
				if i+j >= degree {
					term = modulus - term
				}
				want[(i+j)%degree] = (want[(i+j)%degree] + term) % modulus
			}
		}
		a.multiply(&b)
		if a != want {
			t.Fatalf("the product begins %v, want %v", a[:4], want[:4])
		}
	}
}

var plum = []byte("plum")

// vector is the half s2 of a signature of plum, under the weak key 0.
type vector [degree]int

// shortest returns the vector that a signer would choose, and the point that it is for.
func shortest(saltVersion byte) (s2, point vector) {
	point = falcontest.Point(saltVersion, plum)
	for i := range s2 {
		s2[i] = int(math.Round(float64(point[i]) / falcontest.Factor))
	}
	return s2, point
}

// weight returns what a coefficient of s2 adds to the squared norm.
func weight(point, s2 int) int {
	s1 := ((point-falcontest.Factor*s2)%modulus + modulus) % modulus
	s1 = min(s1, modulus-s1)
	return s1*s1 + s2*s2
}

// withNorm returns a signature whose squared norm is exactly that.
func withNorm(t *testing.T, want int) []byte {
	s2, point := shortest(0)
	missing := want
	for i := range s2 {
		missing -= weight(point[i], s2[i])
	}
	next := 0
	for ; missing > 500_000; next++ {
		missing -= weight(point[next], s2[next]+4) - weight(point[next], s2[next])
		s2[next] += 4
	}
	// Some two changes to the other coefficients add just what is still missing.
	type change struct{ at, value int }
	byGain := map[int]change{}
	for i := next; i < degree; i++ {
		for value := -127; value <= 127; value++ {
			gain := weight(point[i], value) - weight(point[i], s2[i])
			if other, found := byGain[missing-gain]; found && other.at != i {
				s2[i], s2[other.at] = value, other.value
				return falcontest.Encode(0, s2)
			}
			byGain[gain] = change{at: i, value: value}
		}
	}
	t.Fatalf("the norm stays %d short", missing)
	return nil
}

// withCoefficient returns a signature that is short enough, and has a coefficient of that value.
func withCoefficient(value int) []byte {
	s2, _ := shortest(0)
	s2[5] = value
	return falcontest.Encode(0, s2)
}

// withBits returns a signature that is short enough, and whose coefficients take that many bits, up to ten each.
func withBits(bits int) []byte {
	s2, point := shortest(0)
	for i := range bits - 9*degree {
		s2[i] = 128
		for weight(point[i], s2[i]) > s2[i]*s2[i]+56*56 {
			s2[i]++
		}
	}
	return falcontest.Encode(0, s2)
}

type edge struct {
	name           string
	key, signature []byte
	valid          bool
}

func edges(t *testing.T) []edge {
	key, good := falcontest.Key(0).Public(), falcontest.Key(0).Sign(plum)
	changed := func(b []byte, at int, values ...byte) []byte {
		b = bytes.Clone(b)
		copy(b[at:], values)
		return b
	}
	padded := withBits(9*degree + 1)
	last := len(padded) - 1
	zero := withCoefficient(0) // Its sign is bit 45 of the coefficients.
	salted, _ := shortest(1)
	return []edge{
		{"a plain one", key, good, true},
		{"the greatest norm", key, withNorm(t, 70_265_242), true},
		{"a norm that is one greater", key, withNorm(t, 70_265_243), false},
		{"a coefficient of 2047", key, withCoefficient(2047), true},
		{"a coefficient of -2047", key, withCoefficient(-2047), true},
		{"a coefficient of 2048", key, withCoefficient(2048), false},
		{"a coefficient of -2048", key, withCoefficient(-2048), false},
		{"zero", key, zero, true},
		{"minus zero", key, changed(zero, 7, zero[7]|0x04), false},
		{"a long one", key, withBits(10 * degree), true},
		{"a last byte that is completed with zeros", key, padded, true},
		{"a last byte that is completed with a one", key, changed(padded, last, padded[last]|1), false},
		{"a zero byte more", key, slices.Concat(good, []byte{0}), false},
		{"zeros up to Falcon's padded size", key, slices.Concat(good, make([]byte, 1280-39-len(good))), false},
		{"a byte less", key, good[:len(good)-1], false},
		{"only a header", key, good[:2], false},
		{"one byte", key, good[:1], false},
		{"nothing", key, nil, false},
		{"the header of a salted signature", key, changed(good, 0, 0x3a), false},
		{"the header of the constant-time form", key, changed(good, 0, 0xda), false},
		{"the header of Falcon-512", key, changed(good, 0, 0xb9), false},
		{"salt version 1", key, falcontest.Encode(1, salted), true},
		{"another salt version than it was made with", key, changed(good, 1, 1), false},
		{"a key with another header", changed(key, 0, 0x09), good, false},
		{"a key with the modulus for a zero", changed(key, 8, 0xc0, 0x04), good, false},
		{"a key with a byte more", slices.Concat(key, []byte{0}), good, false},
		{"a key with a byte less", key[:len(key)-1], good, false},
		{"no key", nil, good, false},
	}
}

func TestEdges(t *testing.T) {
	for _, e := range edges(t) {
		if got := Verify(e.key, plum, e.signature); got != e.valid {
			t.Errorf("%s: valid is %t, want %t", e.name, got, e.valid)
		}
	}
}

// FuzzVerify demands that what decodes is the one encoding of its coefficients, and that nobody forges a signature.
func FuzzVerify(f *testing.F) {
	samples := falcontest.Samples(f)
	for _, s := range samples {
		f.Add(s.Key, s.Message, s.Signature)
	}
	f.Add(falcontest.Key(0).Public(), plum, withCoefficient(-2047))
	f.Fuzz(func(t *testing.T, key, message, signature []byte) {
		var decoded polynomial
		if saltVersion, _, ok := decodeSignature(signature, &decoded); ok {
			var s2 vector
			for i, coefficient := range decoded {
				s2[i] = int(coefficient+modulus/2)%modulus - modulus/2
			}
			if !bytes.Equal(falcontest.Encode(saltVersion, s2), signature) {
				t.Fatal("a second encoding of a signature is accepted")
			}
		}
		valid := Verify(key, message, signature)
		for _, s := range samples {
			made := bytes.Equal(message, s.Message) && bytes.Equal(signature, s.Signature)
			if bytes.Equal(key, s.Key) && valid != made {
				t.Fatalf("valid is %t", valid)
			}
		}
	})
}

func BenchmarkVerify(b *testing.B) {
	s := falcontest.Samples(b)[0]
	b.ReportAllocs()
	for b.Loop() {
		if !Verify(s.Key, s.Message, s.Signature) {
			b.Fatal("it is refused")
		}
	}
}
