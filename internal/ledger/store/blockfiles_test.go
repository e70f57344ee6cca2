package store

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// sized returns a child of parent with so many random bytes in all.
func sized(parent *block.Tip, size int, random *rand.ChaCha8) *block.Block {
	k, raw := &block.Block{Header: parent.Empty()}, make([]byte, size-parent.Size())
	_, _ = random.Read(k.PaysetRoot[:])
	_, _ = random.Read(raw)
	for part := range slices.Chunk(raw, 5000) {
		k.Payset = append(k.Payset, &txn.Group{Raw: part})
	}
	return k
}

// commitSized commits a block for each size, from round 1.
func commitSized(t *testing.T, s *Store, sizes ...int) (blocks []*block.Block) {
	parent, random := commitEmpty(t, s, 0)[0], rand.NewChaCha8([32]byte{})
	for _, size := range sizes {
		k := sized(parent, size, random)
		succeed(t, s.Commit(s.NewBatch(), parent, k, nil, nil))
		parent, blocks = parent.Extend(k.Header), append(blocks, k)
	}
	return blocks
}

func blockFilesIn(t *testing.T, fs vfs.FS) []string {
	names, err := fs.List("data")
	succeed(t, err)
	return slices.Sorted(slices.Values(slices.DeleteFunc(names, func(name string) bool { return !strings.HasSuffix(name, blockFileSuffix) })))
}

func TestAnyPartOfABlockReadsBack(t *testing.T) {
	s := openIn(t, vfs.NewMem(), "data")
	for _, k := range commitSized(t, s, 1000, 2*pieceBytes-1, 2*pieceBytes, 2*pieceBytes+1, writeBytes, 2*writeBytes+77) {
		whole := k.Append(nil)
		edges := []int{0, 1, pieceBytes - 1, pieceBytes, pieceBytes + 1, writeBytes, len(whole) - 1, len(whole), len(whole) + pieceBytes}
		slices.Sort(edges)
		for i, from := range edges {
			for _, to := range edges[i:] {
				if got, err := s.BlockBytes(k.Round, k.Hash(), from, to); err != nil || !bytes.Equal(got, whole[min(from, len(whole)):min(to, len(whole))]) {
					t.Fatalf("bytes %d to %d of %d: %v", from, to, len(whole), err)
				}
			}
		}
	}
}

func TestBlocksThatLoseLeaveTheirPlaceToLaterOnes(t *testing.T) {
	const largest = 2 * writeBytes
	fs, source := vfs.NewMem(), rand.NewChaCha8([32]byte{})
	s, random := openIn(t, fs, "data"), rand.New(source)
	parent, final, finalBytes := commitEmpty(t, s, 0)[0], []*block.Block{}, 0
	for range 30 {
		rivals := make([]*block.Block, 3)
		for i := range rivals {
			rivals[i] = sized(parent, 1000+random.IntN(largest-1000), source)
			succeed(t, s.SaveBlock(rivals[i]))
		}
		k := rivals[random.IntN(len(rivals))]
		succeed(t, s.Commit(s.NewBatch(), parent, k, nil, nil))
		parent, final, finalBytes = parent.Extend(k.Header), append(final, k), finalBytes+len(k.Append(nil))
	}
	for _, k := range final {
		whole := k.Append(nil)
		for _, from := range []int{0, random.IntN(len(whole))} {
			if got, err := s.BlockBytes(k.Round, k.Hash(), from, len(whole)); err != nil || !bytes.Equal(got, whole[from:]) {
				t.Fatalf("block %d from byte %d: %v", k.Round, from, err)
			}
		}
	}
	if info, err := fs.Stat("data/000001.blocks"); err != nil || int(info.Size()) > finalBytes+3*largest {
		t.Errorf("%d bytes of final blocks take %d: %v", finalBytes, info.Size(), err)
	}
}

func TestABlockThatLosesWhileItIsReadIsNoDamage(t *testing.T) {
	var meanwhile atomic.Pointer[func()]
	s := openIn(t, errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		if strings.HasSuffix(op.Path, blockFileSuffix) && op.Kind == errorfs.OpOpen {
			if f := meanwhile.Swap(nil); f != nil {
				(*f)()
			}
		}
		return nil
	})), "data")
	parent, random := commitEmpty(t, s, 0)[0], rand.NewChaCha8([32]byte{})
	loser, winner := sized(parent, writeBytes, random), sized(parent, writeBytes, random)
	succeed(t, s.SaveBlock(loser))
	meanwhile.Store(new(func() {
		succeed(t, s.Commit(s.NewBatch(), parent, winner, nil, nil))
		succeed(t, s.SaveBlock(sized(parent.Extend(winner.Header), writeBytes, random)))
	}))
	if _, err := s.RawBlock(1, loser.Hash()); !errors.Is(err, ErrNotFound) || s.Err() != nil {
		t.Errorf("got %v, and the store has %v", err, s.Err())
	}
}

func TestPruningRemovesOnlyFilesWithoutAKeptBlock(t *testing.T) {
	fs := vfs.NewMem()
	s, err := Open("data", Options{FS: fs, Sizes: Sizes{LargeBlock: 1000, BlockFile: 2000}})
	succeed(t, err)
	blocks := commitSized(t, s, 1000, 1000, 1000, 1000, 1000, 999)
	stray, err := fs.Create("data/000009.blocks", vfs.WriteCategoryUnspecified)
	succeed(t, errors.Join(err, stray.Close(), s.Close()))
	s = openIn(t, fs, "data")
	for first, files := range []int{3, 3, 3, 2, 2, 1, 0} {
		succeed(t, s.Prune(base.Round(first)))
		if names := blockFilesIn(t, fs); len(names) != files {
			t.Errorf("from round %d on, the files are %v", first, names)
		}
		for _, k := range blocks {
			if _, err := s.RawBlock(k.Round, k.Hash()); k.Round < s.First() && !errors.Is(err, ErrPruned) || k.Round >= s.First() && err != nil {
				t.Errorf("from round %d on, block %d: %v", first, k.Round, err)
			}
		}
	}
}
