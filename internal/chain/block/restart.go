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

const signatureBytes = len(sig.Signature{})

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

// Memory is what a signer says of their keys.
type Memory byte

const (
	// Remembers means that the keys have helped to confirm no block that the restart drops, and never will.
	Remembers Memory = iota
	// Forgets means that the signer cannot tell: a key is lost, a copy, or on another machine,
	// or they give such a block up.
	Forgets
)

// NewRestart returns the restart that follows t, under the latest rules.
// Operators who give the same arguments get the same hash.
func NewRestart(t *Tip, stay []base.Address, registrations Payset) *Restart {
	return NewRestartOn(rules.Latest, t, stay, registrations)
}

// NewRestartOn is NewRestart under a given rules version.
func NewRestartOn(v rules.Version, t *Tip, stay []base.Address, registrations Payset) *Restart {
	h := t.Empty()
	h.Version, h.Proposer, h.SeedProof, h.PaysetRoot = v, stay[0], restartMark, registrations.Root()
	h.Credential = stayingMark(stay)
	return &Restart{Block: New(h, registrations), Stay: stay}
}

// stayingMark stands where a proposed block has its credential.
func stayingMark(stay []base.Address) (mark sig.VRFProof) {
	list := base.Hash("staying", appendAddresses(nil, stay))
	copy(mark[:], list[:])
	return mark
}

// RestartOf puts a restart together from its block and certificate.
func RestartOf(k *Block, c Certificate) *Restart {
	r := &Restart{Block: k, Signatures: c}
	for _, v := range c {
		r.Stay = append(r.Stay, v.Voter)
	}
	return r
}

// CheckStay reports whether the header is that of a restart in which those of Stay, and no others, stay.
func (r *Restart) CheckStay() error {
	if len(r.Stay) == 0 || !ascending(r.Stay) {
		return errors.New("its voters are none, or not in order")
	}
	if !r.IsRestart() || r.Credential != stayingMark(r.Stay) {
		return errors.New("it is no restart of these voters")
	}
	return nil
}

// Check reports whether r is what NewRestartOn makes after t.
func (r *Restart) Check(t *Tip) error {
	if err := r.CheckStay(); err != nil {
		return err
	}
	if r.Version < t.Version || !r.Version.HasGates() ||
		NewRestartOn(r.Version, t, r.Stay, r.Payset).Header != r.Header {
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

// Message returns what each voter who stays, and remembers, signs with their selection key.
func (r *Restart) Message() []byte {
	hash := r.Hash()
	return append(base.Tag("restart").Begin(nil), hash[:]...)
}

// ForgetfulMessage returns what one who forgets signs in its place.
// The certificate has the same byte after their signature.
func (r *Restart) ForgetfulMessage() []byte { return append(r.Message(), byte(Forgets)) }

// StatesMemory reports whether the restart's rules let a signer say that they forget.
func (r *Restart) StatesMemory() bool { return rules.Of(r.Version).StrictGovernance }

// Verify reports whether a key has made a signature of r.
func (r *Restart) Verify(v *Vote, key sig.PublicKey) bool {
	switch size := len(v.Signature); {
	case size == signatureBytes:
		return sig.Verify(key, r.Message(), sig.Signature(v.Signature))
	case size == signatureBytes+1 && memoryIn(v) == Forgets && r.StatesMemory():
		return sig.Verify(key, r.ForgetfulMessage(), sig.Signature(v.Signature))
	}
	return false
}

func (r *Restart) ballot() Ballot {
	return Ballot{Slot: base.Slot{Round: r.Round, Step: base.StepFinal}, Prev: r.Prev, Value: r.Hash()}
}

func memoryIn(v *Vote) Memory {
	if len(v.Signature) > signatureBytes {
		return Memory(v.Signature[signatureBytes])
	}
	return Remembers
}

// MemoryOf returns what a voter has said of their keys, and whether they have signed. If they have not, or the
// rules do not let them say, they are taken to remember unless they bring a new key.
func (r *Restart) MemoryOf(voter base.Address) (m Memory, signed bool) {
	i, signed := r.place(voter)
	switch {
	case signed && r.StatesMemory():
		return memoryIn(r.Signatures[i]), true
	case r.Registration(voter) != nil:
		return Forgets, signed
	}
	return Remembers, signed
}

// Registration returns the group by which a voter brings a new key, or nil.
func (r *Restart) Registration(voter base.Address) *txn.Group {
	if i := slices.IndexFunc(r.Payset, func(g *txn.Group) bool { return g.Entries[0].Sender == voter }); i >= 0 {
		return r.Payset[i]
	}
	return nil
}

// Signed reports whether a voter's signature is there.
func (r *Restart) Signed(voter base.Address) bool {
	_, found := r.place(voter)
	return found
}

func (r *Restart) place(voter base.Address) (int, bool) {
	return slices.BinarySearchFunc(r.Signatures, voter, func(v *Vote, a base.Address) int { return v.Voter.Compare(a) })
}

// Lacks reports whether a signature would add anything.
// One that remembers is worth more than the same voter's that does not.
func (r *Restart) Lacks(v *Vote) bool {
	i, found := r.place(v.Voter)
	return !found || memoryIn(v) < memoryIn(r.Signatures[i])
}

// With returns r with a voter's signature of Message, which the caller has verified.
func (r *Restart) With(voter base.Address, s sig.Signature) *Restart {
	return r.Merge(&Vote{Ballot: r.ballot(), Voter: voter, Signature: s[:]})
}

// WithForgetful is With for a signature of ForgetfulMessage.
func (r *Restart) WithForgetful(voter base.Address, s sig.Signature) *Restart {
	return r.Merge(&Vote{Ballot: r.ballot(), Voter: voter, Signature: append(s[:], byte(Forgets))})
}

// Merge returns r with more signatures, which the caller has verified.
func (r *Restart) Merge(signatures ...*Vote) *Restart {
	more := &Restart{Block: r.Block, Stay: r.Stay, Signatures: slices.Clone(r.Signatures)}
	for _, v := range signatures {
		if i, found := more.place(v.Voter); !found {
			more.Signatures = slices.Insert(more.Signatures, i, v)
		} else if more.Lacks(v) {
			more.Signatures[i] = v
		}
	}
	return more
}

// IsComplete reports whether all who stay have signed.
func (r *Restart) IsComplete() bool { return len(r.Signatures) == len(r.Stay) }

// Append encodes r.
func (r *Restart) Append(b []byte) []byte {
	b = codec.AppendCount(appendAddresses(codec.AppendBlob(b, r.Block.Append(nil)), r.Stay), len(r.Signatures))
	for _, v := range r.Signatures {
		b = append(append(b, v.Voter[:]...), v.Signature[:signatureBytes]...)
		if r.StatesMemory() {
			b = append(b, byte(memoryIn(v)))
		}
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
	k, err := DecodeBlock(in.Blob(MaxHeaderBytes + MaxRestartPayset))
	if err != nil {
		in.Fail(err)
		return nil
	}
	r := &Restart{Block: k, Stay: make([]base.Address, in.Count(MaxStaying, len(base.Address{})))}
	for i := range r.Stay {
		in.Fill(r.Stay[i][:])
	}
	ballot := r.ballot()
	for range in.Count(len(r.Stay), len(base.Address{})+signatureBytes) {
		v := &Vote{Ballot: ballot, Signature: make([]byte, signatureBytes)}
		in.Fill(v.Voter[:])
		in.Fill(v.Signature)
		if r.StatesMemory() && in.Bool() {
			v.Signature = append(v.Signature, byte(Forgets))
		}
		r.Signatures = append(r.Signatures, v)
	}
	return r
}
