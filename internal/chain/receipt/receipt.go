// Package receipt proves, offline, that a payment is in the ledger.
//
// A receipt is a chain of hashes: from the payment to its block's payset root, and from that
// block to the history root of a later one, the anchor. Whoever trusts the anchor's hash needs
// nothing else. docs/formats/receipt.md specifies the file.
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
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/merkle"
)

const (
	// Version is the version of the receipt format.
	Version = 1
	// MaxBytes is more than any receipt takes.
	MaxBytes = txn.MaxSignedBytes + 6<<10

	magic = "allot receipt\n"
)

// Receipt ties a payment to the hash of its anchor.
type Receipt struct {
	Payment  *txn.Signed
	InPayset merkle.Proof
	Block    block.Header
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

// Verify returns nil if the payment is in the block with the trusted hash or in one before it.
func (r *Receipt) Verify(trusted base.Digest) error {
	blockHash, anchor := r.Block.Hash(), r.Anchor()
	switch {
	case r.InPayset.Root(merkle.Leaf(r.Payment.Raw)) != r.Block.PaysetRoot:
		return errors.New("the receipt is false or damaged: its payment is not in its block")
	case r.Later != nil && r.InHistory.Root(merkle.Leaf(blockHash[:])) != r.Later.HistoryRoot:
		return errors.New("the receipt is false or damaged: its block is not in the history that it claims")
	case trusted != anchor.Hash():
		return fmt.Errorf("the receipt does not lead to the trusted hash %s: "+
			"it needs the hash of block %d, and if that is the one, it is false or damaged", trusted, anchor.Round)
	}
	return nil
}

// Encode returns the file.
func (r *Receipt) Encode() []byte {
	b := codec.AppendBlob(append([]byte(magic), Version), r.Payment.Raw)
	b = codec.AppendBool(r.Block.Append(r.InPayset.Append(b)), r.Later != nil)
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
	in.Version(Version)
	raw := in.Blob(txn.MaxSignedBytes)
	r := &Receipt{InPayset: merkle.ReadProof(in), Block: block.ReadHeader(in)}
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

// Load decodes a file.
func Load(path string) (*Receipt, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	// No receipt fills MaxBytes, so Decode refuses whatever is cut off there.
	b, err := io.ReadAll(io.LimitReader(file, MaxBytes))
	if err != nil {
		return nil, err
	}
	r, err := Decode(b)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return r, nil
}
