package store

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

const (
	// recentRounds is the number of rounds whose IDs stay in memory, for clients that poll.
	recentRounds = 16
	idBytes      = len(txn.ID{})
)

type roundIDs struct {
	round base.Round
	ids   []txn.ID
}

// absent explains why a record of round r is not there.
func (s *Store) absent(r base.Round) error {
	if r < s.First() {
		return fmt.Errorf("block %d: %w", r, ErrPruned)
	}
	return fmt.Errorf("block %d: %w", r, ErrNotFound)
}

// viewFinal reads a record that every kept final round has.
func (s *Store) viewFinal(key []byte, what string, read func(*codec.Reader)) error {
	r := RoundOf(key)
	if r >= s.end() {
		return s.absent(r)
	}
	found, err := s.View(key, func(value []byte) error {
		in := codec.NewReader(value)
		read(in)
		if err := in.Done(what); err != nil {
			return s.Damaged(fmt.Errorf("round %d: %w", r, err))
		}
		return nil
	})
	switch {
	case err != nil || found:
		return err
	case r < s.First():
		return s.absent(r)
	}
	return s.Damaged(fmt.Errorf("the %s of round %d is missing", what, r))
}

// Header returns the header of a final round.
func (s *Store) Header(r base.Round) (h block.Header, err error) {
	err = s.viewFinal(Headers.At(r), "header", func(in *codec.Reader) { h = block.ReadHeader(in) })
	return h, err
}

// Tip returns what it takes to build on a final round.
func (s *Store) Tip(r base.Round) (*block.Tip, error) {
	header, err := s.Header(r)
	if err != nil {
		return nil, err
	}
	tree, err := s.frontier(uint64(r) + 1)
	if err != nil {
		return nil, err
	}
	return &block.Tip{Header: header, Hash: header.Hash(), History: tree}, nil
}

// Certified returns the header and the certificate of a final round.
func (s *Store) Certified(r base.Round) (c block.Certified, err error) {
	if c.Header, err = s.Header(r); err != nil {
		return c, err
	}
	err = s.viewFinal(certificates.At(r), "certificate", func(in *codec.Reader) { c.Certificate = block.ReadVotes(in) })
	return c, err
}

// BlockBytes returns the encoding of a saved or final block from one offset up to another, or to its end.
func (s *Store) BlockBytes(r base.Round, hash base.Digest, from, to int) (raw []byte, err error) {
	filed, found, err := s.viewBlock(r, hash, func(whole []byte) {
		raw = bytes.Clone(whole[min(from, len(whole)):min(to, len(whole))])
	})
	if err == nil && filed != nil {
		var failure error
		if raw, failure = s.readFiled(filed, from, to); failure == nil {
			return raw, nil
		}
		// That is no damage if the block was pruned meanwhile, or lost its round and its place.
		if _, found, err = s.viewBlock(r, hash, func([]byte) {}); found && err == nil {
			err = s.explain(fmt.Errorf("file %s: %w", filed.file.name(), failure))
		}
	}
	if err == nil && !found {
		return nil, s.absent(r)
	}
	return raw, err
}

// RawBlock returns the encoding of a saved or final block.
func (s *Store) RawBlock(r base.Round, hash base.Digest) ([]byte, error) {
	return s.BlockBytes(r, hash, 0, math.MaxInt)
}

// Block returns a saved or final block. Its groups are not marked as verified.
func (s *Store) Block(r base.Round, hash base.Digest) (*block.Block, error) {
	raw, err := s.RawBlock(r, hash)
	if err != nil {
		return nil, err
	}
	k, err := block.DecodeBlock(raw)
	if err != nil {
		return nil, s.Damaged(err)
	}
	if k.Hash() != hash {
		return nil, s.Damaged(fmt.Errorf("block %d has the hash %s, not %s", r, k.Hash(), hash))
	}
	return k, nil
}

// FinalBlock returns the block of a final round.
func (s *Store) FinalBlock(r base.Round) (*block.Block, error) {
	header, err := s.Header(r)
	if err != nil {
		return nil, err
	}
	return s.Block(r, header.Hash())
}

// TxIDs returns the IDs of a final round's payments, in order. The slice is shared: do not change it.
func (s *Store) TxIDs(r base.Round) ([]txn.ID, error) {
	if r >= s.end() {
		return nil, s.absent(r)
	}
	ids, err := s.KeptIDs(r)
	if err == nil && r < s.First() {
		return nil, s.absent(r)
	}
	return ids, err
}

// KeptIDs is TxIDs for replay protection. Before First it returns at least the IDs that have not expired.
func (s *Store) KeptIDs(r base.Round) (ids []txn.ID, err error) {
	if recent := s.chain.recent[r%recentRounds].Load(); recent != nil && recent.round == r {
		return recent.ids, nil
	}
	_, err = s.View(IDs.At(r), func(value []byte) error {
		if len(value)%idBytes != 0 {
			return s.Damaged(fmt.Errorf("the IDs of round %d end too early", r))
		}
		ids = make([]txn.ID, 0, len(value)/idBytes)
		for id := range slices.Chunk(value, idBytes) {
			ids = append(ids, txn.ID(id))
		}
		return nil
	})
	return ids, err
}

// AppendIDs encodes a value of the table IDs.
func AppendIDs(b []byte, ids []txn.ID) []byte {
	for i := range ids {
		b = append(b, ids[i][:]...)
	}
	return b
}
