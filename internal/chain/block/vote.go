package block

import (
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const (
	// MaxSignatureBytes holds an ephemeral signature from the deepest stash of keys.
	MaxSignatureBytes = 5 << 10
	// MaxVotes bounds a list of votes. A quorum needs no more, since every vote weighs at least 1.
	MaxVotes = genesis.MaxCommittee

	ballotBytes  = 8 + 4 + 32 + 1 + 32
	minVoteBytes = ballotBytes + 32 + 80 + 4
)

// Bit is a vote in BBA★: 0 for the block, 1 for the empty block.
// It is 0 before step 4, in a final vote and in overtime.
type Bit uint8

// Ballot is what a vote says.
type Ballot struct {
	base.Slot
	Prev  base.Digest // The branch: the hash of the block before, or in overtime the value again.
	Bit   Bit
	Value base.Digest // A block's hash, or zero for the paper's ⊥.
}

// Append encodes the ballot.
func (v *Ballot) Append(b []byte) []byte {
	b = codec.Append32(codec.Append64(b, v.Round), v.Step)
	return append(append(append(b, v.Prev[:]...), byte(v.Bit)), v.Value[:]...)
}

// ReadBallot decodes what Append wrote.
func ReadBallot(r *codec.Reader) (v Ballot) {
	v.Round, v.Step = base.Round(r.Uint64()), base.Step(r.Uint32())
	r.Fill(v.Prev[:])
	v.Bit = Bit(r.Byte())
	r.Fill(v.Value[:])
	if err := v.Check(); err != nil {
		r.Fail(err)
	}
	return v
}

// Check refuses a ballot that no step of the protocol produces.
func (v *Ballot) Check() error {
	switch {
	case v.Round == 0 || v.Round > genesis.LastRound || v.Step == 0:
		return errors.New("a vote names no possible round and step")
	case v.Bit > 1 || v.Bit == 1 && (v.Step < 4 || !v.Step.IsOrdinary()):
		return errors.New("a vote has a bit that its step does not allow")
	case v.Value.IsZero() && (v.Step == base.StepPropose || !v.Step.IsOrdinary()):
		return errors.New("a proposal, a final vote or a vote in overtime names no block")
	case v.Step.IsOvertime() && v.Prev != v.Value:
		return errors.New("a vote in overtime names two blocks")
	}
	return nil
}

// Vote is the paper's m^{r,s}: a ballot, the voter's credential, and their ephemeral signature.
// It is never changed once made, so it can be shared.
type Vote struct {
	Ballot
	Voter      base.Address
	Credential sig.VRFProof
	Signature  []byte
}

// Message returns the bytes that the ephemeral key signs.
func (v *Vote) Message(network base.Digest) []byte {
	b := append(base.Tag("vote").Begin(make([]byte, 0, 160)), network[:]...)
	return append(v.Append(b), v.Voter[:]...)
}

// Size returns the length of the vote's encoding.
func (v *Vote) Size() int { return minVoteBytes + len(v.Signature) }

// AppendVotes encodes a list of votes.
func AppendVotes(b []byte, votes []*Vote) []byte {
	b = codec.AppendCount(b, len(votes))
	for _, v := range votes {
		b = append(append(v.Append(b), v.Voter[:]...), v.Credential[:]...)
		b = codec.AppendBlob(b, v.Signature)
	}
	return b
}

// ReadVotes decodes what AppendVotes wrote.
func ReadVotes(r *codec.Reader) []*Vote {
	votes := make([]*Vote, r.Count(MaxVotes, minVoteBytes))
	for i := range votes {
		v := &Vote{Ballot: ReadBallot(r)}
		r.Fill(v.Voter[:])
		r.Fill(v.Credential[:])
		v.Signature = readSignature(r)
		votes[i] = v
	}
	return votes
}

// readSignature copies, so that one kept vote does not keep a whole message in memory.
func readSignature(r *codec.Reader) []byte { return append([]byte(nil), r.Blob(MaxSignatureBytes)...) }

// Proposal is the small message of step 1: the credential and the signed header, without the payset.
type Proposal struct {
	Header
	Signature []byte
}

// Vote returns the proposal as the step-1 vote that its signature covers.
func (p *Proposal) Vote() *Vote {
	ballot := Ballot{Slot: base.Slot{Round: p.Round, Step: base.StepPropose}, Prev: p.Prev, Value: p.Hash()}
	return &Vote{ballot, p.Proposer, p.Credential, p.Signature}
}

// Append encodes p.
func (p *Proposal) Append(b []byte) []byte { return codec.AppendBlob(p.Header.Append(b), p.Signature) }

// ReadProposal decodes what Append wrote.
func ReadProposal(r *codec.Reader) *Proposal { return &Proposal{ReadHeader(r), readSignature(r)} }

// Certificate is the paper's CERT^r: votes of one step that reach the threshold and end a round.
type Certificate []*Vote

// Step returns the step of the votes, or 0 if there are none.
func (c Certificate) Step() base.Step {
	if len(c) == 0 {
		return 0
	}
	return c[0].Step
}

// IsFinal reports whether c, if it is valid, makes its block final.
func (c Certificate) IsFinal(p genesis.Params) bool {
	if n, phase := c.Step().Overtime(); n > 0 {
		return phase == base.Finalize
	}
	return c.Step() == base.StepFinal || len(c) > 0 && p.Protocol == genesis.Protocol1
}

// Certified is a header with the certificate that proves it: of final votes, where there is one.
// It has none if it is covered by the final certificate of a later block; see Params.IsCovered.
type Certified struct {
	Header
	Certificate Certificate
}

// Append encodes c.
func (c *Certified) Append(b []byte) []byte { return AppendVotes(c.Header.Append(b), c.Certificate) }

// ReadCertified decodes what Append wrote.
func ReadCertified(r *codec.Reader) Certified { return Certified{ReadHeader(r), ReadVotes(r)} }
