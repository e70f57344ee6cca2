package ephemeral

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

var network = base.Digest{1}

// masterSeed has no run of zeros, with which it would now and then be found by chance among stored secrets.
var masterSeed = sig.Seed(base.Hash("test", nil))

func slot(r base.Round, s base.Step) base.Slot { return base.Slot{Round: r, Step: s} }

func bound(t testing.TB) *Secrets {
	s := New(masterSeed)
	if err := s.Bind(network); err != nil {
		t.Fatal(err)
	}
	return s
}

func reload(t *testing.T, s *Secrets) *Secrets {
	encoded := s.Append(nil)
	r := codec.NewReader(encoded)
	s = ReadSecrets(r)
	if err := r.Done("secrets"); err != nil || len(encoded) > MaxEncodedBytes {
		t.Fatalf("%d bytes: %v", len(encoded), err)
	}
	return s
}

// Slots on both sides of the edges of ranges and stashes, in order.
var edges = []base.Slot{
	slot(1, 1), slot(1, 2), slot(1, Mu), slot(1, Mu+1), slot(1, Mu+15), slot(1, Mu+16), slot(1, Mu+270), slot(1, Mu+271),
	slot(1, 5_000_000), slot(1, base.StepOvertime-1), slot(1, base.StepFinal), slot(1, base.StepOvertime), slot(1, base.StepOvertime+14),
	slot(1, base.StepOvertime+15), slot(1, base.StepLast), slot(2, 4), slot(2, base.StepOvertime+2), slot(1023, base.StepFinal), slot(1024, 1),
	slot(genesis.LastRound, 3), slot(genesis.LastRound, base.StepFinal),
}

func TestEachSlotSignsOnceAndVerifiesOnlyThere(t *testing.T) {
	s, v := bound(t), NewVerifier(network, sig.Fastest)
	for i, at := range edges {
		signature, err := s.Sign(at, []byte("yes"))
		if err != nil || len(signature) > block.MaxSignatureBytes {
			t.Fatalf("%s: %d bytes, %v", at, len(signature), err)
		}
		other := edges[(i+1)%len(edges)]
		got := v.Verify([]Claim{
			{s.Master(), at, []byte("no"), signature},
			{s.Master(), at, []byte("yes"), signature},
			{s.Master(), other, []byte("yes"), signature},
			{sig.NewKey(sig.Seed{8}).Public(), at, []byte("yes"), signature},
			{s.Master(), at, []byte("yes"), signature[1:]},
		})
		if !slices.Equal(got, []bool{false, true, false, false, false}) {
			t.Errorf("%s: got %v", at, got)
		}
		if NewVerifier(base.Digest{2}, sig.Fastest).Verify([]Claim{{s.Master(), at, []byte("yes"), signature}})[0] {
			t.Errorf("%s: verified on another network", at)
		}
		s = reload(t, s)
		if _, err := s.Sign(at, []byte("no")); !errors.Is(err, ErrErased) {
			t.Errorf("%s signed twice: %v", at, err)
		}
	}
}

// A thief ignores the position, so erasure must be in the secrets themselves.
func TestErasedSecretsAreGone(t *testing.T) {
	s := bound(t)
	s.Erase(slot(5, 2))
	var doomed []sig.Seed
	for _, l := range s.levels[roundLevels-1:] {
		doomed = append(doomed, l.ratchet)
		doomed = append(doomed, l.take())
		doomed = append(doomed, l.ratchet)
	}
	if before := s.Append(nil); !bytes.Contains(before, doomed[0][:]) {
		t.Fatal("the test does not find a live secret")
	}
	s.Erase(slot(7, base.StepFinal))
	after := s.Append(nil)
	for i, secret := range append(doomed, masterSeed) {
		if bytes.Contains(after, secret[:]) {
			t.Errorf("secret %d is still stored", i)
		}
	}
}

func TestTheFinalKeyIsGoneOnceItHasCertifiedOvertime(t *testing.T) {
	s, final := bound(t), slot(5, base.StepFinal)
	if _, err := s.Sign(final, nil); err != nil {
		t.Fatal(err)
	}
	round := s.levels[roundLevels]
	if !bytes.Contains(s.Append(nil), round.ratchet[:]) {
		t.Fatal("the test does not find a live secret")
	}
	s.Erase(final)
	if key := round.peek(); bytes.Contains(s.Append(nil), round.ratchet[:]) || bytes.Contains(s.Append(nil), key[:]) {
		t.Error("the final vote's key is still stored")
	}
	at := slot(5, base.StepOvertime)
	signature, err := reload(t, s).Sign(at, nil)
	if err != nil || !NewVerifier(network, sig.Fastest).Verify([]Claim{{s.Master(), at, nil, signature}})[0] {
		t.Errorf("overtime has no valid key: %v", err)
	}
}

func TestAForgedCertificateFailsEveryClaimThatSharesIt(t *testing.T) {
	s := bound(t)
	var claims []Claim
	for step := base.Step(1); step <= 3; step++ {
		signature, _ := s.Sign(slot(9, step), nil)
		if step < 3 {
			signature[certBytes+40] ^= 1
		}
		claims = append(claims, Claim{s.Master(), slot(9, step), nil, signature})
	}
	v := NewVerifier(network, sig.Fastest)
	for range 2 {
		if got := v.Verify(claims); !slices.Equal(got, []bool{false, false, true}) {
			t.Errorf("got %v", got)
		}
	}
}

func TestADoubtfulClaimIsCheckedOnlyToItsFirstForgery(t *testing.T) {
	at, seed := slot(9, base.StepFinal-1), masterSeed
	genuine := Claim{sig.NewKey(seed).Public(), at, []byte("yes"), SignWithMaster(seed, network, at, []byte("yes"))}
	v := NewVerifier(network, sig.Fastest)
	// All but the first of the forger's own certificates are good, and would be remembered if they were checked.
	if v.VerifyDoubtful(Claim{genuine.Master, at, nil, SignWithMaster(sig.Seed{8}, network, at, nil)}) || len(v.recent) > 0 {
		t.Fatalf("the forgery passed, or %d certificates below it were checked", len(v.recent))
	}
	for range 2 {
		if !v.VerifyDoubtful(genuine) {
			t.Error("a true claim failed")
		}
		for _, c := range []Claim{{genuine.Master, at, []byte("no"), genuine.Signature}, {genuine.Master, at, genuine.Message, nil}, {}} {
			if v.VerifyDoubtful(c) {
				t.Errorf("%q passed with %d bytes", c.Message, len(c.Signature))
			}
		}
	}
}

func TestKeysServeOneNetwork(t *testing.T) {
	if err := reload(t, bound(t)).Bind(base.Digest{2}); err == nil {
		t.Error("bound to a second network")
	}
}

func BenchmarkFirstSignature(b *testing.B) {
	for b.Loop() {
		if _, err := bound(b).Sign(slot(1, 1), nil); err != nil {
			b.Fatal(err)
		}
	}
}
