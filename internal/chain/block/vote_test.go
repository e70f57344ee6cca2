package block

import (
	"bytes"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/rules"
)

func sampleCertified() Certified {
	header := GenesisTip(base.Digest{1}, 5, rules.Latest).Empty()
	ballot := Ballot{Slot: base.Slot{Round: 1, Step: 5}, Prev: header.Prev, Bit: 1}
	return Certified{header, Certificate{{Ballot: ballot, Voter: base.Address{2}, Signature: []byte("signature")}, {Ballot: ballot}}}
}

// FuzzCertified covers headers, ballots and votes.
func FuzzCertified(f *testing.F) {
	f.Add(new(sampleCertified()).Append(nil))
	f.Fuzz(func(t *testing.T, input []byte) {
		r := codec.NewReader(input)
		if c := ReadCertified(r); r.Done("header") == nil && !bytes.Equal(c.Append(nil), input) {
			t.Error("it re-encodes to other bytes")
		}
	})
}

func TestEveryByteOfAHeaderIsHashed(t *testing.T) {
	header := sampleCertified().Header
	encoded := header.Append(nil)
	if len(encoded) != header.Size() {
		t.Fatalf("a header has %d bytes", len(encoded))
	}
	for i := range encoded {
		changed := bytes.Clone(encoded)
		changed[i] ^= 2
		r := codec.NewReader(changed)
		if other := ReadHeader(r); r.Done("header") == nil && other.Hash() == header.Hash() {
			t.Errorf("byte %d does not change the hash", i)
		}
	}
}

func TestImpossibleBallotsAreRefused(t *testing.T) {
	for name, spoil := range map[string]func(*Ballot){
		"round 0":           func(b *Ballot) { b.Round = 0 },
		"a round past keys": func(b *Ballot) { b.Round = 1 << 40 },
		"step 0":            func(b *Ballot) { b.Step, b.Bit = 0, 0 },
		"bit 2":             func(b *Ballot) { b.Bit = 2 },
		"a bit in step 3":   func(b *Ballot) { b.Step = 3 },
		"a final ⊥":         func(b *Ballot) { b.Step, b.Bit = base.StepFinal, 0 },
	} {
		ballot := sampleCertified().Certificate[0].Ballot
		if ballot.Check() != nil {
			t.Fatal("the sample is refused")
		}
		spoil(&ballot)
		r := codec.NewReader(ballot.Append(nil))
		ReadBallot(r)
		if r.Err() == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}
