package ledger_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/merkle"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// commit adds a block, and waits so that headers name each checkpoint as soon as they may.
func commit(t testing.TB, c *ledgertest.Chain, groups ...*txn.Group) *block.Block {
	t.Helper()
	s := c.Commit(groups...)
	_, err := c.Ledger.AwaitCheckpoint(t.Context())
	must(t, err)
	return s.Block()
}

// extend commits random blocks.
func extend(t testing.TB, c *ledgertest.Chain, traffic *ledgertest.Traffic, rounds int) (blocks []*block.Block) {
	t.Helper()
	for range rounds {
		blocks = append(blocks, commit(t, c, traffic.Valid(c.Ledger.Final(), 8)...))
	}
	return blocks
}

func follow(l *ledger.Ledger, blocks ...*block.Block) error {
	for _, k := range blocks {
		if _, err := l.Apply(k); err != nil {
			return err
		}
		if err := l.Commit(k.Hash(), nil); err != nil {
			return err
		}
	}
	return nil
}

func TestEveryNodeComputesTheSameCheckpoints(t *testing.T) {
	traffic := newTraffic(2)
	blocks := extend(t, ledgertest.New(t, traffic.Genesis), traffic, 180)
	if got := blocks[len(blocks)-1].Checkpoint.Round; got != 176 {
		t.Fatalf("the last header names checkpoint %d", got)
	}
	t.Run("with finality lagging", func(t *testing.T) {
		l := ledgertest.New(t, traffic.Genesis).Ledger
		for run := range slices.Chunk(blocks, 21) {
			for _, k := range run {
				_, err := l.Apply(k)
				must(t, err)
			}
			must(t, follow(l, run...))
		}
	})
	t.Run("with the hashing cut short", func(t *testing.T) {
		c := ledgertest.New(t, traffic.Genesis)
		for _, k := range blocks {
			switch k.Round % 8 {
			case 0:
				c.Ledger.StopCheckpoints()
			case 2: // The next header names the checkpoint, and a block lies between.
				c.Reopen()
			}
			must(t, follow(c.Ledger, k))
		}
	})
}

func TestAHeaderNamesOnlyTheLatestTrueCheckpoint(t *testing.T) {
	traffic := newTraffic(0)
	c := ledgertest.New(t, traffic.Genesis)
	extend(t, c, traffic, 8)
	truth, err := c.Ledger.AwaitCheckpoint(t.Context())
	must(t, err)
	name := func(parent *ledger.State, checkpoint block.Checkpoint) (*ledger.State, error) {
		k := c.Block(parent)
		k.Checkpoint = checkpoint
		return c.Ledger.Apply(k)
	}
	s := c.Ledger.Final()
	for r := 9; r <= 17; r++ {
		if _, err := name(s, truth); (err == nil) != (r >= 10 && r <= 16) {
			t.Errorf("round %d naming checkpoint 8: %v", r, err)
		}
		if _, err := name(s, block.Checkpoint{Round: 8}); !errors.Is(err, ledger.ErrInvalid) {
			t.Errorf("round %d naming a false root: %v", r, err)
		}
		s, err = name(s, block.Checkpoint{})
		must(t, err)
	}
}

// importFrom brings s to the checkpoint that source's last header names.
func importFrom(s *store.Store, source *ledger.Ledger) error {
	trusted := source.Final().Tip().Checkpoint
	manifest, err := source.Manifest(trusted.Round)
	if err != nil {
		return err
	}
	i, err := ledger.NewImport(s, source.Genesis(), trusted, manifest)
	if err != nil {
		return err
	}
	for _, index := range slices.Backward(i.Missing()) {
		chunk, err := source.Chunk(trusted.Round, index)
		if err != nil {
			return err
		}
		if err := i.Add(index, chunk); err != nil {
			return err
		}
	}
	return i.Finish()
}

func checkProof(t *testing.T, c *ledgertest.Chain, k *block.Block) {
	t.Helper()
	tree, hash := c.Ledger.Final().Tip().History, k.Hash()
	proof, err := tlog.ProveRecord(int64(tree.Size), int64(k.Round), c.Store)
	must(t, err)
	leaf := tlog.Hash(merkle.Leaf(hash[:]))
	must(t, tlog.CheckRecord(proof, int64(tree.Size), tlog.Hash(tree.Root()), int64(k.Round), leaf))
}

func TestANodeJoinsFromACheckpoint(t *testing.T) {
	for _, had := range []int{0, 27} {
		traffic := newTraffic(uint64(had))
		source, joiner := ledgertest.New(t, traffic.Genesis), ledgertest.New(t, traffic.Genesis)
		blocks := extend(t, source, traffic, 155)
		must(t, follow(joiner.Ledger, blocks[:had]...))
		must(t, joiner.Ledger.Close())
		must(t, importFrom(joiner.Store, source.Ledger))
		joiner.Reopen()
		_, err := joiner.Store.FinalBlock(20)
		if joiner.Ledger.Final().Round() != 152 || !errors.Is(err, store.ErrPruned) {
			t.Fatalf("the joiner is at round %d, and for block 20 says %v", joiner.Ledger.Final().Round(), err)
		}
		kinds := []books.Kind{books.KindApp, books.KindGlobals, books.KindLocals, books.KindBox, books.KindBlock}
		for _, kind := range kinds {
			records, err := readRecords(joiner.Ledger.Final(), kind.Key())
			must(t, err)
			if !strings.Contains(records, "=") {
				t.Errorf("the checkpoint held no record of kind %c", kind)
			}
		}
		live := 0
		for _, k := range blocks[:152] {
			for _, g := range k.Payset {
				err := eval.CheckFresh(joiner.Ledger.Final(), g, 0)
				if errors.Is(err, eval.ErrReplay) {
					live++
				} else if err == nil {
					t.Fatalf("a transaction of round %d can be replayed", k.Round)
				}
			}
		}
		if live == 0 {
			t.Error("the checkpoint held no live transaction")
		}
		for r := base.Round(152 - 64); r <= 155; r++ {
			joined := slices.Collect(joiner.Ledger.Stakes(base.Digest{}, r).All())
			if !slices.Equal(joined, slices.Collect(source.Ledger.Stakes(base.Digest{}, r).All())) {
				t.Fatalf("the stakes of round %d differ", r)
			}
			_, err := joiner.Store.Header(traffic.Genesis.Params.SeedRound(min(r, 153)))
			must(t, err)
		}
		// Later headers name checkpoints, so following them shows that the whole state is the same.
		must(t, follow(joiner.Ledger, append(blocks[152:], extend(t, source, traffic, 20)...)...))
		checkProof(t, joiner, blocks[152])
	}
}

// wide returns a chain whose checkpoint has several chunks.
func wide(t testing.TB) *ledgertest.Chain {
	g := ledgertest.Genesis(3)
	g.Params.CheckpointInterval = 8
	for i := range 50_000 {
		address := base.Address{1, byte(i >> 8), byte(i)}
		g.Alloc = append(g.Alloc, genesis.Allocation{Address: address, Amount: base.Coin})
	}
	c := ledgertest.New(t, g)
	for range 10 {
		commit(t, c, c.Pay(alice, bob.Address, 1))
	}
	return c
}

func TestAnImportRefusesLiesAndResumes(t *testing.T) {
	source, fs := wide(t).Ledger, vfs.NewMem()
	g, trusted := source.Genesis(), source.Final().Tip().Checkpoint
	manifest, err := source.Manifest(trusted.Round)
	must(t, err)
	s, err := store.Open(ledgertest.Dir, store.Options{FS: fs})
	must(t, err)
	forged := slices.Clone(manifest)
	forged[len(forged)-1]++
	for _, lie := range [][]byte{forged, manifest[1:], nil} {
		if _, err := ledger.NewImport(s, g, trusted, lie); !errors.Is(err, ledger.ErrMismatch) {
			t.Errorf("a false manifest: %v", err)
		}
	}
	i, err := ledger.NewImport(s, g, trusted, manifest)
	must(t, err)
	chunk, err := source.Chunk(trusted.Round, 1)
	must(t, err)
	for _, index := range []int{-1, 0, 2, 3} {
		if err := i.Add(index, chunk); !errors.Is(err, ledger.ErrMismatch) {
			t.Errorf("chunk 1 as chunk %d: %v", index, err)
		}
	}
	must(t, i.Add(1, chunk))
	if err := i.Finish(); err == nil || !strings.Contains(err.Error(), "lacks 2 of its 3 chunks") {
		t.Errorf("finishing early: %v", err)
	}
	must(t, s.Close())

	s, err = store.Open(ledgertest.Dir, store.Options{FS: fs})
	must(t, err)
	i, err = ledger.NewImport(s, g, trusted, manifest)
	must(t, err)
	if got := i.Missing(); !slices.Equal(got, []int{0, 2}) {
		t.Errorf("after reopening, chunks %v are missing", got)
	}
	must(t, importFrom(s, source))
	must(t, s.Close())
	joiner := ledgertest.Open(t, g, fs)
	if got := joiner.Account(bob.Address).Balance; got != ledgertest.Funds+8 {
		t.Errorf("bob has %d", got)
	}
	if served, err := joiner.Ledger.Chunk(trusted.Round, 1); !slices.Equal(served, chunk) {
		t.Errorf("the joiner does not serve the checkpoint: %v", err)
	}
}

func TestPruningKeepsWhatTheLedgerNeeds(t *testing.T) {
	g := ledgertest.Genesis(3)
	g.Params.CheckpointInterval = 100
	c, archive := ledgertest.New(t, g), ledgertest.New(t, g)
	lasting := c.Payment(alice.Address, bob.Address, 1)
	lasting.LastValid = 5000
	long := c.Sign(alice, lasting)
	var blocks []*block.Block
	for r := base.Round(1); r <= 1450; r++ {
		var groups []*txn.Group
		if r == 30 {
			groups = append(groups, long)
		} else if r%10 == 0 {
			brief := c.Payment(alice.Address, bob.Address, 1)
			brief.LastValid, brief.Lease = r, txn.Lease{1, byte(r / 10)}
			brief.GenesisID = "" // As in a payout.
			groups = append(groups, c.Sign(alice, brief))
		}
		blocks = append(blocks, commit(t, c, groups...))
		must(t, c.Ledger.Prune(0))
	}
	c.Reopen()
	first := c.Store.First()
	if first < 350 || first > 450 {
		t.Fatalf("the first block kept is %d", first)
	}
	if _, err := c.Store.FinalBlock(first - 1); !errors.Is(err, store.ErrPruned) {
		t.Errorf("a pruned block: %v", err)
	}
	checkProof(t, c, blocks[first-1])
	if err := eval.CheckFresh(c.Ledger.Final(), long, 0); !errors.Is(err, eval.ErrReplay) {
		t.Errorf("replaying a payment whose block is pruned: %v", err)
	}
	for table, most := range map[store.Table]int{
		store.IDs: 111, store.Expiries: 111, store.Places: 111, store.Headers: 1100, store.StakeChanges: 1100 + 250,
		store.Manifests: 2, store.Chunks: 2, store.Leases: 30, store.Undo: 0, store.Payouts: 125,
	} {
		n := 0
		must(t, c.Store.ScanKeys(table.All(), func([]byte) error { n++; return nil }))
		if n > most {
			t.Errorf("table %c has %d records, want at most %d", table, n, most)
		}
	}
	must(t, follow(archive.Ledger, blocks...)) // Pruning changed no checkpoint.
}
