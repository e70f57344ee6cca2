package txn

import (
	"bytes"
	"errors"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/crypto/falcon/falcontest"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const weakKey falcontest.Key = 7

func pqSigned(message []byte) *PQSig {
	return &PQSig{Salt: 3, Key: weakKey.Public(), Sig: weakKey.Sign(message)}
}

var (
	pqAddress = pqSigned(nil).Address()
	approving = []byte{12, 0x81, 1}
)

// pqWays returns a payment that a post-quantum key signs, and one that it has delegated.
func pqWays(t Transaction) []Signed {
	delegation := &LogicSig{Program: approving, PQ: pqSigned(PQDelegation(pqAddress, approving))}
	return []Signed{t.WithPQ(pqSigned(t.Message())), t.WithLogic(delegation, pqAddress)}
}

func TestWhatAlgokeySignedVerifies(t *testing.T) {
	for _, name := range []string{"falcon", "falcon delegation"} {
		g := must(DecodeGroup(sdk.bytes(name)))
		if errs := VerifyGroups(sig.Fastest, []*Group{g}); errs != nil {
			t.Errorf("%s: %v", name, errs)
		}
	}
}

func TestAPostQuantumSignatureHoldsOnlyAsItWasMade(t *testing.T) {
	const mismatch, wrong = "authorizer mismatch", "signature didn't pass verification"
	other := (weakKey + 1).Public()
	for name, c := range map[string]struct {
		change func(s *Signed, p *PQSig)
		want   string
	}{
		"unchanged":      {change: func(*Signed, *PQSig) {}},
		"another salt":   {func(_ *Signed, p *PQSig) { p.Salt++ }, mismatch},
		"another key":    {func(_ *Signed, p *PQSig) { p.Key = other }, mismatch},
		"no key":         {func(_ *Signed, p *PQSig) { p.Key = nil }, mismatch},
		"no signer":      {func(s *Signed, _ *PQSig) { s.AuthAddr = base.Address{} }, mismatch},
		"a placeholder":  {func(_ *Signed, p *PQSig) { p.Sig = nil }, "pq signature is empty"},
		"another's sig":  {func(_ *Signed, p *PQSig) { p.Sig = weakKey.Sign(approving) }, wrong},
		"another signer": {func(s *Signed, p *PQSig) { p.Key = other; s.AuthAddr = p.Address() }, wrong},
		"other content": {func(s *Signed, _ *PQSig) {
			s.Amount++
			if s.Logic != nil {
				s.Logic.Program = []byte{12, 0x81, 2}
			}
		}, wrong},
		"a delegation for another salt": {func(s *Signed, p *PQSig) {
			p.Salt++
			s.AuthAddr, s.Amount = p.Address(), 2
		}, wrong},
	} {
		t.Run(name, func(t *testing.T) {
			for _, s := range pqWays(payment(1)) {
				c.change(&s, s.AnyPQ())
				g, plain := must(NewGroup([]Signed{s})), must(DecodeGroup(signedGroup(payment(9))))
				alone, inBatch := g.VerifyMember(0), errors.Join(VerifyGroups(sig.Fastest, []*Group{g, plain})...)
				if !plain.Verified() || g.Verified() != (c.want == "") {
					t.Errorf("the group is verified: %t, and its neighbour: %t", g.Verified(), plain.Verified())
				}
				if c.want != "" {
					wantError(t, alone, c.want)
					wantError(t, inBatch, c.want)
				} else if alone != nil {
					t.Error(alone)
				}
			}
		})
	}
}

func TestEverySignatureOfAMixedGroupIsVerified(t *testing.T) {
	txns := payments(3)
	AssignGroup(txns)
	for spoiled := -1; spoiled < len(txns); spoiled++ {
		members := []Signed{pqWays(txns[0])[0], txns[1].Sign(sdk.key(0)), pqWays(txns[2])[1]}
		if spoiled == 1 {
			members[1].Sig[0] ^= 1
		} else if spoiled >= 0 {
			members[spoiled].AnyPQ().Sig = weakKey.Sign(nil)
		}
		err := errors.Join(VerifyGroups(sig.Fastest, []*Group{must(NewGroup(members))})...)
		if spoiled >= 0 {
			wantError(t, err, members[spoiled].ID.String())
		} else if err != nil {
			t.Error(err)
		}
	}
}

func TestMalformedPostQuantumSignatures(t *testing.T) {
	for want, change := range map[string]func(*Signed, *PQSig){
		"key has 1792 bytes":       func(_ *Signed, p *PQSig) { p.Key = p.Key[1:] },
		"signature has 1424 bytes": func(_ *Signed, p *PQSig) { p.Sig = make([]byte, 1424) },
		"it has both":              func(s *Signed, _ *PQSig) { s.Sig[0] = 1 },
		"and another":              func(s *Signed, _ *PQSig) { s.Multisig = sdk.policy() },
		"signature and another":    func(s *Signed, p *PQSig) { s.PQ, s.Logic = p, &LogicSig{Program: approving} },
	} {
		for _, s := range pqWays(payment(1)) {
			change(&s, s.AnyPQ())
			_, err := AcceptGroup(s.Append(nil))
			wantError(t, err, want)
		}
	}
	twice := pqWays(payment(1))[1]
	twice.Logic.Sig[0] = 1
	_, err := AcceptGroup(twice.Append(nil))
	wantError(t, err, "more than one of")

	for _, s := range pqWays(payment(1)) {
		edited := func(old, other string) []byte { return bytes.Replace(s.Raw, []byte(old), []byte(other), 1) }
		_, err := AcceptGroup(edited("sch\xc4\x02f1", "sch\xc4\x02f5"))
		wantError(t, err, "scheme not supported")
		_, err = AcceptGroup(edited("\xa3slt\x03", "\xa3slt\xcd\x01\x03"))
		wantError(t, err, `"slt" does not fit in a byte`)

		asText := edited("sch\xc4\x02f1", "sch\xa2f1")
		if _, err := DecodeGroup(asText); err == nil || !bytes.Equal(must(AcceptGroup(asText)).Raw, s.Raw) {
			t.Error("a scheme as text must be taken from a client alone, and rewritten")
		}
	}
}

func TestAPostQuantumSignatureCostsTwoFeesMoreAndTakesRules3(t *testing.T) {
	for _, c := range []struct {
		note  int
		least base.Amount
	}{{note: 0, least: 3000}, {note: 1035, least: 3002}} {
		for _, fee := range []base.Amount{c.least - 1, c.least} {
			p := payment(1)
			p.Note, p.Fee = make([]byte, c.note), fee
			for _, s := range pqWays(p) {
				g := must(NewGroup([]Signed{s}))
				if err := g.CheckFees(1000); (err == nil) != (fee == c.least) || err == nil && g.Surplus(1000) != 0 {
					t.Errorf("a fee of %d with a note of %d bytes: %v", fee, c.note, err)
				}
				wantError(t, g.CheckSupported(rules.V2), "post-quantum signatures are not supported on rules version 2")
				if err := g.CheckSupported(rules.V3); err != nil {
					t.Error(err)
				}
			}
		}
	}
}

func TestANoticeIsNeverPostQuantum(t *testing.T) {
	notice := NoticePresent.Transaction(pqAddress, 1, base.Digest{1})
	if _, isNotice := must(NewGroup(pqWays(notice)[:1])).Notice(); isNotice {
		t.Error("it would be free")
	}
}

func TestMergeKeepsAPostQuantumSignature(t *testing.T) {
	p := payment(1)
	for _, signed := range pqWays(p) {
		for _, blank := range []Signed{p.Unsigned(nil), p.WithPQ(&PQSig{Key: weakKey.Public()}), signed} {
			first, second := must(blank.Merge(&signed)), must(signed.Merge(&blank))
			if !bytes.Equal(first.Raw, signed.Raw) || !bytes.Equal(second.Raw, signed.Raw) {
				t.Error("the signature is lost")
			}
		}
	}
}
