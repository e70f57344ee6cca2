package sig_test

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/crypto/sig/sigtest"
)

// engines has the library once, also where that is the fastest.
var engines = slices.CompactFunc([]sig.Engine{sig.Fastest, sig.Library}, func(a, b sig.Engine) bool { return a.String() == b.String() })

type claim struct {
	pub   sig.PublicKey
	sig   sig.Signature
	msg   []byte
	valid bool
}

var (
	honest   []claim
	seenKeys sig.KeyCache
)

// honestClaims returns n valid signatures, each by its own key. Clone them before changing any.
func honestClaims(n int) []claim {
	for len(honest) < n {
		var seed sig.Seed
		binary.LittleEndian.PutUint64(seed[:], uint64(len(honest)))
		key, msg := sig.NewKey(seed), make([]byte, 220)
		_, _ = rand.NewChaCha8(seed).Read(msg)
		honest = append(honest, claim{key.Public(), key.Sign(msg), msg, true})
	}
	return honest[:n:n]
}

func claimOf(c sigtest.Case) claim { return claim{c.Public, c.Signature, c.Message, c.Valid} }

// forged is well formed, so that only the equation can refuse it.
func forged(c claim) claim {
	c.sig[32] ^= 1
	c.valid = false
	return c
}

func verify(batch *sig.Batch, claims []claim) []int {
	batch.Reset()
	for i, c := range claims {
		cut := min(i%5, len(c.msg))
		batch.Add(c.pub, c.sig, c.msg[:cut], c.msg[cut:])
	}
	return batch.Verify()
}

// passes is how many runs with a cache meet new and known keys. Those of the lanes are seen, prepared and then
// found. The library keeps some at each sighting.
func passes(e sig.Engine) int {
	if e.String() == sig.Library.String() {
		return 1
	}
	return 3
}

func check(t *testing.T, name string, claims []claim, on ...sig.Engine) {
	t.Helper()
	var want []int
	for i, c := range claims {
		if !c.valid {
			want = append(want, i)
		}
	}
	for _, engine := range on {
		batch := sig.NewBatch(engine)
		if got := verify(batch, claims); !slices.Equal(got, want) || batch.Len() != len(claims) {
			t.Errorf("%s, %d signatures, %v: bad = %v, want %v", name, len(claims), engine, got, want)
		}
		batch.Keys = &seenKeys
		for pass := range passes(engine) {
			if got := verify(batch, claims); !slices.Equal(got, want) {
				t.Errorf("%s, %d signatures, pass %d with a cache: bad = %v, want %v", name, len(claims), pass, got, want)
			}
		}
	}
}

func TestEdgeCasesOneByOne(t *testing.T) {
	for i, c := range sigtest.Cases([]byte("edge")) {
		if sig.Verify(c.Public, c.Message, c.Signature) != c.Valid {
			t.Errorf("%s: Verify = %v", c.Name, !c.Valid)
		}
		for _, n := range []int{1, 2, 11} {
			claims := slices.Clone(honestClaims(n))
			claims[i%n] = claimOf(c)
			check(t, c.Name, claims, engines...)
		}
	}
}

// The key becomes known partway through the first batch with a cache, and is so for all of the next.
func TestEdgeCasesByAKnownSigner(t *testing.T) {
	for _, c := range sigtest.Cases([]byte("known")) {
		for _, n := range []int{5, 2} {
			check(t, c.Name, slices.Repeat([]claim{claimOf(c)}, n), engines...)
		}
	}
}

func TestEdgeCasesInEveryLane(t *testing.T) {
	cases := sigtest.CasesFor(func(i int, pub sig.PublicKey) []byte { return slices.Repeat(pub[:], i%60) })
	for _, padding := range []int{0, 1, 2, 3, 4, 5, 6, 7, 400} {
		all, valid := honestClaims(padding), honestClaims(padding)
		for _, c := range cases {
			all = append(all, claimOf(c))
			if c.Valid {
				valid = append(valid, claimOf(c))
			}
		}
		check(t, "all cases", all, engines...)
		check(t, "valid cases", valid, engines...)
	}
}

func TestEveryLengthWithABadSignatureInEachPlace(t *testing.T) {
	for n := range 67 {
		check(t, "honest", honestClaims(n), engines...)
		for place := range n {
			if n > 25 && place < n-2 {
				continue
			}
			claims := slices.Clone(honestClaims(n))
			claims[place] = forged(claims[place])
			check(t, "one forged", claims, sig.Fastest)
		}
	}
}

func TestLongBatchesKeepTheirIndices(t *testing.T) {
	for _, n := range []int{2048, 2049, 4099} {
		claims := slices.Repeat(honestClaims(401), 11)[:n]
		for _, place := range []int{n/2 - 1, n / 2, n - 1} {
			claims[place] = forged(claims[place])
		}
		check(t, "long", claims, sig.Fastest)
	}
}

// Two errors that cancel pass any batch that weighs them alike.
func TestErrorsDoNotCancel(t *testing.T) {
	cases := sigtest.Cases(nil)
	named := func(name string) claim {
		return claimOf(cases[slices.IndexFunc(cases, func(c sigtest.Case) bool { return c.Name == name })])
	}
	for _, n := range []int{17, 100, 400} {
		for _, distance := range []int{1, 2, 4, 8, 16} {
			claims := slices.Clone(honestClaims(n))
			claims[0], claims[distance] = named("S + 1"), named("S − 1")
			check(t, "cancelling pair", claims, sig.Fastest)
		}
	}
}

func TestBatchesRunSideBySide(t *testing.T) {
	all := honestClaims(90)
	var wg sync.WaitGroup
	for g := range 4 {
		wg.Go(func() {
			for n := 2 + g; n < len(all); n += 11 {
				claims := slices.Clone(all[:n])
				claims[n/2] = forged(claims[n/2])
				check(t, "concurrent", claims, engines[g%len(engines)])
			}
		})
	}
	wg.Wait()
}

// FuzzBatch reads its input as edits, four bytes each, to a batch of honest
// signatures. Both engines must then agree with single verification.
func FuzzBatch(f *testing.F) {
	const maxEdits = 64
	cases, all := sigtest.Cases([]byte("fuzz")), honestClaims(511)
	f.Add(uint16(2), []byte{0, 0, 1, 3}, []byte{})
	f.Add(uint16(9), []byte{1, 0, 8, 31, 2, 0, 0, 63}, []byte{})
	f.Add(uint16(70), []byte{3, 0, 5, 9, 0, 0, 69, 12, 4, 0, 7, 0}, []byte("message"))
	f.Add(uint16(400), []byte{5, 1, 2, 0, 6, 0, 3, 0, 7, 0, 9, 200}, make([]byte, 96))
	f.Fuzz(func(t *testing.T, size uint16, edits, raw []byte) {
		claims := slices.Clone(all[:1+int(size)%len(all)])
		for edit := range slices.Chunk(edits[:min(len(edits), 4*maxEdits)/4*4], 4) {
			c, arg := &claims[int(binary.BigEndian.Uint16(edit[1:]))%len(claims)], int(edit[3])
			from := raw[min(arg, len(raw)):]
			switch edit[0] % 8 {
			case 0:
				*c = claimOf(cases[arg%len(cases)])
			case 1:
				c.pub[arg/8] ^= 1 << (arg % 8)
			case 2:
				c.sig[arg/8] ^= 1 << (arg % 8)
			case 3:
				c.sig[32+arg/8] ^= 1 << (arg % 8)
			case 4:
				key := sig.NewKey(sig.Seed{edit[3]})
				*c = claim{pub: key.Public(), sig: key.Sign(raw), msg: raw}
			case 5:
				copy(c.pub[:], from)
			case 6:
				copy(c.sig[:], from)
			case 7:
				*c = claims[arg%len(claims)]
			}
			c.valid = sig.Verify(c.pub, c.msg, c.sig)
		}
		check(t, "fuzzed", claims, engines...)
	})
}

func TestLibraryEngineRunsTheLibrary(t *testing.T) {
	if got := sig.Library.String(); got != "curve25519-voi" {
		t.Errorf("Library runs %s", got)
	}
}
