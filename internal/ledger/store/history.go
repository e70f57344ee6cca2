package store

import (
	"fmt"
	"math/bits"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/merkle"
)

func historyKey(index int64) []byte { return history.At(base.Round(index)) }

func (b *Batch) extendHistory(before merkle.Frontier, blockHash base.Digest) {
	_, nodes := before.Add(merkle.Leaf(blockHash[:]))
	first := tlog.StoredHashCount(int64(before.Size))
	for i := range nodes {
		b.Set(historyKey(first+int64(i)), nodes[i][:])
	}
}

// forgetBlocks deletes the blocks under a tree. Its peaks stay, since proofs of later blocks use them.
func (b *Batch) forgetBlocks(tree merkle.Frontier) {
	first := base.Round(tree.Size)
	b.DeleteSpan(blocks.Rounds(0, first))
	b.DeleteSpan(certificates.Rounds(0, first))
	b.DeleteSpan(Places.Rounds(0, first))
	b.DeleteSpan(Outcomes.Rounds(0, first))
	b.DeleteSpan(Effects.Rounds(0, first))
	b.DeleteSpan(Span{historyKey(0), historyKey(tlog.StoredHashCount(int64(tree.Size)))})
	for i, index := range peakIndexes(tree.Size) {
		b.Set(historyKey(index), tree.Peaks[i][:])
	}
	b.setNumber(firstKey, tree.Size)
}

// peakIndexes returns where the peaks of a tree with size leaves are stored, the largest first.
func peakIndexes(size uint64) (indexes []int64) {
	for done := uint64(0); done < size; {
		level := bits.Len64(size-done) - 1
		indexes = append(indexes, tlog.StoredHashIndex(level, int64(done>>level)))
		done += 1 << level
	}
	return indexes
}

func (s *Store) frontier(size uint64) (merkle.Frontier, error) {
	hashes, err := s.ReadHashes(peakIndexes(size))
	tree := merkle.Frontier{Size: size}
	for _, hash := range hashes {
		tree.Peaks = append(tree.Peaks, base.Digest(hash))
	}
	return tree, err
}

// ReadHashes implements tlog.HashReader for the tree whose leaf r is merkle.Leaf of final block r's hash.
// It has all that it takes to prove a kept block in any later tree.
func (s *Store) ReadHashes(indexes []int64) ([]tlog.Hash, error) {
	hashes := make([]tlog.Hash, len(indexes))
	count := tlog.StoredHashCount(int64(s.end()))
	for i, index := range indexes {
		if index < 0 || index >= count {
			return nil, fmt.Errorf("node %d of the history tree: %w", index, ErrNotFound)
		}
		found, err := s.View(historyKey(index), func(value []byte) error { copy(hashes[i][:], value); return nil })
		if err != nil {
			return nil, err
		} else if !found {
			return nil, fmt.Errorf("node %d of the history tree: %w", index, ErrPruned)
		}
	}
	return hashes, nil
}
