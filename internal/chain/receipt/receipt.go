// Package receipt proves, offline, that a transaction is in the ledger, and what it moved.
//
// A receipt is a chain of hashes: from the transaction to its block's payset root, from its effect to that block's
// effects root, and from the block to the history root of a later one, the anchor. Whoever trusts the anchor's hash
// needs nothing else. docs/formats/receipt.md specifies the file.
package receipt

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/merkle"
)

const (
	// Version is the newest version of the format. A block without an effects root has receipts of version 1.
	Version = 2
	// MaxBytes is more than any receipt takes.
	MaxBytes = txn.MaxSignedBytes + movement.MaxEffectBytes + 8<<10

	magic = "allot receipt\n"
)

// Receipt ties a payment to the hash of its anchor.
type Receipt struct {
	Payment  *txn.Signed
	InPayset merkle.Proof
	Block    block.Header
	// Effect is nil unless Block.HasEffects.
	Effect    *movement.Effect
	InEffects merkle.Proof
	// Later is nil if the anchor is the payment's own block.
	Later     *block.Header
	InHistory merkle.Proof
}

// Anchor returns the block whose hash the checker must trust.
func (r *Receipt) Anchor() *block.Header {
	if r.Later != nil {
		return r.Later
	}
	return &r.Block
}

// Verify returns nil if the payment is in the block with the trusted hash or in one before it,
// and has the effect that the receipt states.
func (r *Receipt) Verify(trusted base.Digest) error {
	blockHash, anchor := r.Block.Hash(), r.Anchor()
	switch {
	case r.InPayset.Root(merkle.Leaf(r.Payment.Raw)) != r.Block.PaysetRoot:
		return errors.New("the receipt is false or damaged: its payment is not in its block")
	case r.Block.HasEffects() != (r.Effect != nil):
		return errors.New("the receipt is false or damaged: its version is not the one for its block")
	case r.Effect != nil && r.Effect.ID != r.Payment.ID:
		return errors.New("the receipt is false or damaged: its movements are those of another transaction")
	case r.Effect != nil && r.InEffects.Root(merkle.Leaf(r.Effect.Append(nil))) != r.Block.EffectsRoot:
		return errors.New("the receipt is false or damaged: its movements are not in its block")
	case r.Later != nil && r.InHistory.Root(merkle.Leaf(blockHash[:])) != r.Later.HistoryRoot:
		return errors.New("the receipt is false or damaged: its block is not in the history that it claims")
	case trusted != anchor.Hash():
		return fmt.Errorf("the receipt does not lead to the trusted hash %s: "+
			"it needs the hash of block %d, and if that is the one, it is false or damaged", trusted, anchor.Round)
	}
	return nil
}

// Version returns that of the receipt's format.
func (r *Receipt) Version() byte {
	if r.Effect == nil {
		return 1
	}
	return Version
}

// Encode returns the file.
func (r *Receipt) Encode() []byte {
	b := codec.AppendBlob(append([]byte(magic), r.Version()), r.Payment.Raw)
	b = r.Block.Append(r.InPayset.Append(b))
	if r.Effect != nil {
		b = r.InEffects.Append(codec.AppendBlob(b, r.Effect.Append(nil)))
	}
	b = codec.AppendBool(b, r.Later != nil)
	if r.Later != nil {
		b = r.Later.Append(r.InHistory.Append(b))
	}
	return b
}

// Decode reads what Encode wrote. It keeps b. The result proves nothing until Verify passes.
func Decode(b []byte) (*Receipt, error) {
	rest, ok := bytes.CutPrefix(b, []byte(magic))
	if !ok {
		return nil, errors.New("this is not a receipt: it does not start with the line \"allot receipt\"")
	}
	in := codec.NewReader(rest)
	version := in.Version(Version)
	raw := in.Blob(txn.MaxSignedBytes)
	r := &Receipt{InPayset: merkle.ReadProof(in), Block: block.ReadHeader(in)}
	if version >= 2 {
		r.Effect = readEffect(in)
		r.InEffects = merkle.ReadProof(in)
	}
	if in.Bool() {
		r.InHistory = merkle.ReadProof(in)
		r.Later = new(block.ReadHeader(in))
	}
	err := in.Done("receipt")
	if err != nil {
		return nil, err
	}
	if r.Payment, err = txn.DecodeSigned(raw); err != nil {
		return nil, fmt.Errorf("receipt: %w", err)
	}
	return r, nil
}

func readEffect(in *codec.Reader) *movement.Effect {
	raw, e := in.Blob(movement.MaxEffectBytes), new(movement.Effect)
	part := codec.NewReader(raw)
	e.Read(part)
	if err := part.Err(); err != nil {
		in.Fail(err)
	} else if !bytes.Equal(e.Append(nil), raw) { // Verify hashes what Append gives.
		in.Fail(errors.New("has movements that are not in their one encoding"))
	}
	return e
}

// Load decodes a file.
func Load(path string) (*Receipt, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	// No receipt fills MaxBytes, so Decode refuses whatever is cut off there.
	b, err := io.ReadAll(io.LimitReader(file, int64(MaxBytes)))
	if err != nil {
		return nil, err
	}
	r, err := Decode(b)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return r, nil
}
