package store

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/crypto/merkle"
)

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openIn(t *testing.T, fs vfs.FS, dir string) *Store {
	t.Helper()
	s, err := Open(dir, Options{FS: fs})
	succeed(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// commitEmpty commits rounds 0 to last, and returns their tips.
func commitEmpty(t *testing.T, s *Store, last base.Round) (tips []*block.Tip) {
	parent, header := new(block.Tip), block.GenesisTip(base.Digest{1}, 0, rules.Latest).Header
	for range last + 1 {
		succeed(t, s.Commit(s.NewBatch(), parent, &block.Block{Header: header}, nil, nil))
		parent = parent.Extend(header)
		tips, header = append(tips, parent), parent.Empty()
	}
	return tips
}

func TestALockedFolderIsAOneLineError(t *testing.T) {
	dir := t.TempDir()
	s := openIn(t, nil, dir)
	if _, err := Open(dir, Options{}); !errors.Is(err, ErrLocked) || err.Error() != "data folder "+dir+" is in use by another process" {
		t.Errorf("a second Open: %v", err)
	}
	succeed(t, s.Close())
	if _, _, err := s.Get(versionKey); !errors.Is(err, ErrClosed) {
		t.Errorf("a read after Close: %v", err)
	}
	openIn(t, nil, dir)
}

func TestANewerFormatIsRefusedByName(t *testing.T) {
	fs := vfs.NewMem()
	s := openIn(t, fs, "data")
	b := s.NewBatch()
	b.setNumber(versionKey, Version+1)
	succeed(t, errors.Join(s.Write(b), s.Close()))
	for range 2 { // The refusal frees the lock.
		if _, err := Open("data", Options{FS: fs}); err == nil || !strings.Contains(err.Error(), "has format version 5, but this program reads versions 1 to 4") {
			t.Fatal(err)
		}
	}
	marker, err := fs.Create("data/marker.format-version.000099.099", vfs.WriteCategoryUnspecified)
	succeed(t, err)
	succeed(t, marker.Close())
	if _, err := Open("data", Options{FS: fs}); err == nil || !strings.Contains(err.Error(), "written by a newer version") {
		t.Errorf("a newer Pebble's folder: %v", err)
	}
}

func TestAnOlderFormatIsMarkedAsItOpens(t *testing.T) {
	for older := uint64(1); older < Version; older++ {
		fs := vfs.NewMem()
		s := openIn(t, fs, "data")
		b := s.NewBatch()
		b.setNumber(versionKey, older)
		succeed(t, s.Write(b))
		succeed(t, s.Close())
		version, _, err := openIn(t, fs, "data").number(versionKey)
		if err != nil || version != Version {
			t.Errorf("version %d became %d: %v", older, version, err)
		}
	}
}

func TestAnEmptyBlockOfAnyRulesIsKeptAsItsHeader(t *testing.T) {
	for version := rules.V1; version <= rules.Latest; version++ {
		s := openIn(t, vfs.NewMem(), "data")
		k := &block.Block{Header: block.GenesisTip(base.Digest{1}, 0, version).Header}
		succeed(t, s.SaveBlock(k))
		succeed(t, s.Commit(s.NewBatch(), new(block.Tip), k, nil, nil))
		if _, found, err := s.Get(blockKey(0, k.Hash())); found || err != nil {
			t.Errorf("rules %d: the block is stored beside its header: %v", version, err)
		}
		if got, err := s.FinalBlock(0); err != nil || got.Header != k.Header {
			t.Errorf("rules %d: reading it back: %v", version, err)
		}
	}
}

func TestACommitKeepsItsBlockAndDropsTheRivals(t *testing.T) {
	fs := vfs.NewMem()
	s := openIn(t, fs, "data")
	parent := commitEmpty(t, s, 0)[0]
	winner, rival := &block.Block{Header: parent.Empty()}, &block.Block{Header: parent.Empty()}
	rival.Time++
	succeed(t, errors.Join(s.SaveBlock(winner), s.SaveBlock(rival), s.SaveBlock(rival), s.Close()))
	s = openIn(t, fs, "data")
	if _, err := s.FinalBlock(1); !errors.Is(err, ErrNotFound) || len(s.Saved(1)) != 2 {
		t.Fatalf("before the commit: %v, and %d blocks are saved", err, len(s.Saved(1)))
	}
	cert := block.Certificate{{Ballot: block.Ballot{Slot: base.Slot{Round: 1, Step: 4}}, Signature: []byte{7}}}
	succeed(t, s.Commit(s.NewBatch(), parent, winner, nil, cert))
	succeed(t, s.SaveBlock(rival))
	if _, err := s.Block(1, rival.Hash()); !errors.Is(err, ErrNotFound) {
		t.Errorf("the rival: %v", err)
	}
	if k, err := s.FinalBlock(1); err != nil || k.Header != winner.Header {
		t.Errorf("the winner: %v", err)
	}
	if got, err := s.Certified(1); err != nil || !slices.Equal(block.AppendVotes(nil, got.Certificate), block.AppendVotes(nil, cert)) {
		t.Errorf("the certificate: %v, %v", got, err)
	}
	if err := s.Commit(s.NewBatch(), parent, rival, nil, nil); err == nil {
		t.Error("a round was committed twice")
	}
}

func TestEveryKeptBlockHasAProofInEveryLaterTree(t *testing.T) {
	s := openIn(t, vfs.NewMem(), "data")
	tips := commitEmpty(t, s, 20)
	for _, first := range []base.Round{0, 1, 7, 8, 13, 20} {
		succeed(t, s.Prune(first))
		for i, tip := range tips[first:] {
			if stored, err := s.Tip(tip.Round); err != nil || stored.History.Root() != tip.History.Root() {
				t.Fatalf("tip %d after pruning to %d: %v", tip.Round, first, err)
			}
			for _, leaf := range tips[first:][:i+1] {
				size, n := int64(tip.History.Size), int64(leaf.Round)
				proof, err := tlog.ProveRecord(size, n, s)
				succeed(t, err)
				succeed(t, tlog.CheckRecord(proof, size, tlog.Hash(tip.History.Root()), n, tlog.Hash(merkle.Leaf(leaf.Hash[:]))))
			}
		}
		if _, err := s.TxIDs(first - 1); first > 0 && !errors.Is(err, ErrPruned) {
			t.Errorf("round %d: %v", first-1, err)
		}
	}
}
