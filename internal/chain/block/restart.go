package block

import (
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const (
	// MaxStaying bounds the voters who sign a restart, and MaxRestartPayset the registrations that it brings.
	MaxStaying       = 4096
	MaxRestartPayset = 256 << 10
)

// restartMark stands where a proposed block has its seed proof.
var restartMark = sig.VRFProof{'r', 'e', 's', 't', 'a', 'r', 't'}

// IsRestart reports whether h is the block of a Restart.
func (h *Header) IsRestart() bool { return h.SeedProof == restartMark }

// Restart is a block that no committee chose: the voters who stay have each signed it, and all others are
// suspended by it. Anyone can make one, so it counts only for a node whose operator consents.
type Restart struct {
	*Block                // Its payset holds only registrations of keys.
	Stay   []base.Address // In order.
	// Signatures are those of Stay so far, in the same order. They become the block's certificate.
	Signatures Certificate
}

// NewRestart returns the restart that follows t. Operators who give the same arguments get the same hash.
func NewRestart(t *Tip, stay []base.Address, registrations Payset) *Restart {
	h := t.Empty()
	h.Version, h.Proposer, h.SeedProof, h.PaysetRoot = max(t.Version, rules.V2), stay[0], restartMark, registrations.Root()
	list := base.Hash("staying", appendAddresses(nil, stay))
	copy(h.Credential[:], list[:])
	return &Restart{Block: New(h, registrations), Stay: stay}
}

// RestartOf puts a restart together from its block and certificate.
func RestartOf(k *Block, c Certificate) *Restart {
	r := &Restart{Block: k, Signatures: c}
	for _, v := range c {
		r.Stay = append(r.Stay, v.Voter)
	}
	return r
}

// Check reports whether r is what NewRestart makes after t.
func (r *Restart) Check(t *Tip) error {
	if len(r.Stay) == 0 || !ascending(r.Stay) {
		return errors.New("its voters are none, or not in order")
	}
	if NewRestart(t, r.Stay, r.Payset).Header != r.Header {
		return fmt.Errorf("it is no restart after block %d, %s", t.Round, t.Hash)
	}
	for _, g := range r.Payset {
		if t := g.Terms(&g.Entries[0]); g.Len() != 1 || t.Type != txn.KeyReg || !t.Keys.Online() {
			return fmt.Errorf("its transaction %s is not a registration of keys", g.ID())
		}
	}
	return nil
}

func ascending(list []base.Address) bool {
	return slices.IsSortedFunc(list, base.Address.Compare) && len(slices.Compact(slices.Clone(list))) == len(list)
}

// Message returns what each voter who stays signs with their selection key.
func (r *Restart) Message() []byte {
	hash := r.Hash()
	return append(base.Tag("restart").Begin(nil), hash[:]...)
}

// Signed reports whether a voter's signature is there.
func (r *Restart) Signed(voter base.Address) bool {
	_, found := r.place(voter)
	return found
}

func (r *Restart) place(voter base.Address) (int, bool) {
	return slices.BinarySearchFunc(r.Signatures, voter, func(v *Vote, a base.Address) int { return v.Voter.Compare(a) })
}

// With returns r with one more signature, which the caller has verified.
func (r *Restart) With(voter base.Address, s sig.Signature) *Restart {
	i, found := r.place(voter)
	if found {
		return r
	}
	ballot := Ballot{Slot: base.Slot{Round: r.Round, Step: base.StepFinal}, Prev: r.Prev, Value: r.Hash()}
	return &Restart{r.Block, r.Stay, slices.Insert(slices.Clone(r.Signatures), i, &Vote{Ballot: ballot, Voter: voter, Signature: s[:]})}
}

// IsComplete reports whether all who stay have signed.
func (r *Restart) IsComplete() bool { return len(r.Signatures) == len(r.Stay) }

// Append encodes r.
func (r *Restart) Append(b []byte) []byte {
	b = codec.AppendCount(appendAddresses(codec.AppendBlob(b, r.Block.Append(nil)), r.Stay), len(r.Signatures))
	for _, v := range r.Signatures {
		b = append(append(b, v.Voter[:]...), v.Signature...)
	}
	return b
}

func appendAddresses(b []byte, list []base.Address) []byte {
	b = codec.AppendCount(b, len(list))
	for i := range list {
		b = append(b, list[i][:]...)
	}
	return b
}

// ReadRestart decodes what Append wrote. It verifies nothing.
func ReadRestart(in *codec.Reader) *Restart {
	k, err := DecodeBlock(in.Blob(HeaderBytes + MaxRestartPayset))
	if err != nil {
		in.Fail(err)
		return nil
	}
	r := &Restart{Block: k, Stay: make([]base.Address, in.Count(MaxStaying, len(base.Address{})))}
	for i := range r.Stay {
		in.Fill(r.Stay[i][:])
	}
	ballot := Ballot{Slot: base.Slot{Round: k.Round, Step: base.StepFinal}, Prev: k.Prev, Value: k.Hash()}
	for range in.Count(len(r.Stay), len(base.Address{})+len(sig.Signature{})) {
		v := &Vote{Ballot: ballot, Signature: make([]byte, len(sig.Signature{}))}
		in.Fill(v.Voter[:])
		in.Fill(v.Signature)
		r.Signatures = append(r.Signatures, v)
	}
	return r
}
