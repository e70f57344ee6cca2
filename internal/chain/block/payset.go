package block

import (
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/merkle"
)

const (
	// MaxPaysetGroups bounds a block's groups. Decoders rely on it, and the ledger refuses a block
	// with more. Only the smallest logic signatures reach it before they fill the largest block.
	MaxPaysetGroups = genesis.MaxBlockBytes / 128
	// MaxPaysetTransactions follows from it.
	MaxPaysetTransactions = MaxPaysetGroups * txn.MaxGroupSize
)

// Payset is the paper's PAY^r: a block's groups, in the order in which they apply.
type Payset []*txn.Group

// Len returns the number of payments.
func (p Payset) Len() int {
	n := 0
	for _, g := range p {
		n += g.Len()
	}
	return n
}

// Size returns the length of the encoding.
func (p Payset) Size() int {
	n := 0
	for _, g := range p {
		n += len(g.Raw)
	}
	return n
}

// Leaves returns the Merkle leaf of every payment.
func (p Payset) Leaves() []base.Digest {
	leaves := make([]base.Digest, 0, p.Len())
	for _, g := range p {
		leaves = append(leaves, g.Leaves...)
	}
	return leaves
}

// Root commits to every byte of every payment. It is zero for none.
func (p Payset) Root() base.Digest {
	return merkle.RootOfParts(len(p), func(i int) []base.Digest { return p[i].Leaves })
}

// Append encodes p: the payments' own bytes, one after another.
func (p Payset) Append(b []byte) []byte {
	b = slices.Grow(b, p.Size())
	for _, g := range p {
		b = append(b, g.Raw...)
	}
	return b
}

// DecodePayset reads what Append wrote.
func DecodePayset(b []byte) (Payset, error) {
	if len(b) > genesis.MaxBlockBytes {
		return nil, fmt.Errorf("the payset has %d bytes where the limit is %d", len(b), genesis.MaxBlockBytes)
	}
	return txn.DecodeGroups(b, MaxPaysetGroups)
}

// Block is a header with the payments that it commits to.
type Block struct {
	Header
	Payset Payset

	hashed Payset // A copy of the list whose root is known.
	root   base.Digest
}

// New returns a block that remembers its payset's root, so that it is hashed once. It checks nothing.
func New(h Header, p Payset) *Block { return &Block{h, p, slices.Clone(p), p.Root()} }

// RootOfPayset returns what the header's PaysetRoot ought to be.
func (k *Block) RootOfPayset() base.Digest {
	if slices.EqualFunc(k.Payset, k.hashed, func(a, b *txn.Group) bool { return a == b || a.Key == b.Key }) {
		return k.root
	}
	return k.Payset.Root()
}

// RootOfEffects returns what the header's EffectsRoot ought to be. The log begins with the block's transactions.
func (k *Block) RootOfEffects(effects movement.Log) base.Digest {
	if !k.HasEffects() {
		return base.Digest{}
	}
	return effects.Root(k.Payset.Len())
}

// Append encodes the header and then the payset.
func (k *Block) Append(b []byte) []byte { return k.Payset.Append(k.Header.Append(b)) }

// DecodeBlock reads what Append wrote and checks the payset against its root.
func DecodeBlock(b []byte) (*Block, error) {
	r := codec.NewReader(b)
	header := ReadHeader(r)
	rest := r.Take(r.Len())
	if err := r.Done("block header"); err != nil {
		return nil, err
	}
	payset, err := DecodePayset(rest)
	if err != nil {
		return nil, fmt.Errorf("block %d: %w", header.Round, err)
	}
	k := New(header, payset)
	if k.root != header.PaysetRoot {
		return nil, fmt.Errorf("block %d: its payments have the root %s, but its header says %s",
			header.Round, k.root, header.PaysetRoot)
	}
	return k, nil
}
