// Package block holds what the nodes agree on and what they say to agree: headers, paysets,
// votes and certificates, each with its one encoding.
package block

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/crypto/merkle"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// The sizes of an encoded header, without an effects root and with one.
const (
	MinHeaderBytes = 1 + 8 + 32 + 32 + 80 + 80 + 32 + 8 + 32 + 32 + 8 + 32
	MaxHeaderBytes = MinHeaderBytes + 32
)

// Seed is the paper's Q, from which the lotteries of later rounds are drawn.
type Seed [32]byte

// Checkpoint commits to the ledger's state after a round. The zero value means that there is none yet.
type Checkpoint struct {
	Round base.Round
	Root  base.Digest
}

// Header is a block without its payments. The empty block has no proposer and no proofs.
type Header struct {
	Version     rules.Version
	Round       base.Round
	Prev        base.Digest // For round 0, the genesis hash.
	Proposer    base.Address
	Credential  sig.VRFProof // The proposer's step-1 credential, which fork choice ranks.
	SeedProof   sig.VRFProof // The proposer's unique signature of the previous seed.
	Seed        Seed
	Time        base.Timestamp
	PaysetRoot  base.Digest
	HistoryRoot base.Digest // Of the hashes of all earlier blocks.
	Checkpoint  Checkpoint
	// EffectsRoot is the tree over each transaction's movement.Effect. It is zero unless HasEffects.
	EffectsRoot base.Digest
}

// HasEffects reports whether h commits to what its transactions did. A restart does not, since operators sign it
// before their nodes have applied it.
func (h *Header) HasEffects() bool { return rules.Nearest(h.Version).Effects && !h.IsRestart() }

// Size returns the length of the encoding.
func (h *Header) Size() int {
	if rules.Nearest(h.Version).Effects {
		return MaxHeaderBytes
	}
	return MinHeaderBytes
}

// IsEmpty reports whether h is the paper's empty block, as opposed to a proposed one without payments.
func (h *Header) IsEmpty() bool { return h.Proposer.IsZero() }

// Hash names the block. The chain of Prev ties it to the genesis hash.
func (h *Header) Hash() base.Digest {
	var buffer [MaxHeaderBytes]byte
	return base.Hash("block", h.Append(buffer[:0]))
}

// Append encodes h.
func (h *Header) Append(b []byte) []byte {
	b = codec.Append64(append(b, byte(h.Version)), h.Round)
	b = append(append(b, h.Prev[:]...), h.Proposer[:]...)
	b = append(append(append(b, h.Credential[:]...), h.SeedProof[:]...), h.Seed[:]...)
	b = append(append(codec.Append64(b, h.Time), h.PaysetRoot[:]...), h.HistoryRoot[:]...)
	b = append(codec.Append64(b, h.Checkpoint.Round), h.Checkpoint.Root[:]...)
	if h.Size() == MaxHeaderBytes {
		b = append(b, h.EffectsRoot[:]...)
	}
	return b
}

// ReadHeader decodes what Append wrote.
func ReadHeader(r *codec.Reader) (h Header) {
	if h.Version = rules.Version(r.Byte()); r.Err() == nil && (h.Version == 0 || h.Version > rules.Latest) {
		r.Fail(fmt.Errorf("has rules version %d, but this program knows versions 1 to %d", h.Version, rules.Latest))
	}
	h.Round = base.Round(r.Uint64())
	r.Fill(h.Prev[:])
	r.Fill(h.Proposer[:])
	r.Fill(h.Credential[:])
	r.Fill(h.SeedProof[:])
	r.Fill(h.Seed[:])
	h.Time = base.Timestamp(r.Uint64())
	r.Fill(h.PaysetRoot[:])
	r.Fill(h.HistoryRoot[:])
	h.Checkpoint.Round = base.Round(r.Uint64())
	r.Fill(h.Checkpoint.Root[:])
	if h.Size() == MaxHeaderBytes {
		r.Fill(h.EffectsRoot[:])
	}
	return h
}

// Tip is a header with what it takes to build on it.
type Tip struct {
	Header
	Hash    base.Digest
	History merkle.Frontier // Of the hashes of this block and all earlier ones.
}

// GenesisTip returns round 0 of a network.
func GenesisTip(genesisHash base.Digest, time base.Timestamp, v rules.Version) *Tip {
	seed := Seed(base.Hash("first seed", genesisHash[:]))
	return new(Tip).Extend(Header{Version: v, Prev: genesisHash, Seed: seed, Time: time})
}

// Extend returns the tip after a child of t.
func (t *Tip) Extend(child Header) *Tip {
	hash := child.Hash()
	history, _ := t.History.Add(merkle.Leaf(hash[:]))
	return &Tip{child, hash, history}
}

// Empty returns the empty block that follows t. A proposer starts from it too.
func (t *Tip) Empty() Header {
	return Header{
		Version:     t.Version,
		Round:       t.Round + 1,
		Prev:        t.Hash,
		Time:        t.Time,
		HistoryRoot: t.History.Root(),
		Checkpoint:  t.Checkpoint,
		Seed:        Seed(base.Hash("empty seed", t.Seed[:], codec.Append64(nil, t.Round+1))),
	}
}

// Switch returns the empty block after t, with the next rules version.
// Some stored chains left version 1 by such a block.
func (t *Tip) Switch() Header {
	h := t.Empty()
	h.Version++
	return h
}

// ProposedSeed returns Q^r for a block whose proposer's signature of Q^(r−1) has the given output.
func ProposedSeed(output sig.VRFOutput, r base.Round) Seed {
	return Seed(base.Hash("seed", output[:], codec.Append64(nil, r)))
}

// CheckChild checks all that links a header to t. Its proofs and its payset are for others to check.
func (t *Tip) CheckChild(h *Header) error {
	switch empty := t.Empty(); {
	case h.Round != empty.Round || h.Prev != empty.Prev:
		return fmt.Errorf("block %d does not follow block %d, %s", h.Round, t.Round, t.Hash)
	case h.Version != t.Version && !t.allowsVersion(h):
		return fmt.Errorf("block %d has rules version %d, and its parent %d", h.Round, h.Version, t.Version)
	case h.IsEmpty() && h.Version == t.Version && *h != empty:
		return errors.New("a block without a proposer differs from the empty block")
	case h.HistoryRoot != empty.HistoryRoot:
		return errors.New("the header's history root is wrong")
	case h.Time < t.Time:
		return errors.New("the header's time is before its parent's")
	}
	return nil
}

// allowsVersion reports whether a child may have another rules version than t. A version that the voters chose
// shows first in a proposed block, since the empty one follows from its parent's header alone. The ledger checks which.
func (t *Tip) allowsVersion(h *Header) bool {
	if t.Version.HasGates() {
		return !h.IsEmpty() && h.Version > t.Version
	}
	return *h == t.Switch()
}
