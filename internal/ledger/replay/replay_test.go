package replay

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type fixture struct {
	*Index
	t      *testing.T
	random *rand.Rand
	round  base.Round
	memory uint64
}

func newFixture(t *testing.T, memory uint64) *fixture {
	s, err := store.Open("replay", store.Options{FS: vfs.NewMem()})
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	f := &fixture{Index: &Index{store: s}, t: t, random: rand.New(rand.NewPCG(1, 1)), memory: memory}
	f.reopen()
	return f
}

func (f *fixture) reopen() {
	var err error
	f.Index, err = Open(f.store, f.round, 100_000, f.memory)
	must(f.t, err)
}

func (f *fixture) transaction(life base.Round) *txn.Entry {
	s := &txn.Entry{LastValid: f.round + life}
	for i := 0; i < len(s.ID); i += 8 {
		binary.LittleEndian.PutUint64(s.ID[i:], f.random.Uint64())
	}
	return s
}

// add stores and indexes a round of n transactions.
func (f *fixture) add(n int, life base.Round) (transactions []*txn.Entry) {
	f.round++
	r := Record{Round: f.round}
	for range n {
		s := f.transaction(life)
		transactions = append(transactions, s)
		r.IDs = append(r.IDs, s.ID)
		r.Lives = binary.BigEndian.AppendUint32(r.Lives, uint32(life))
	}
	if n > 0 {
		b := f.store.NewBatch()
		b.Set(store.IDs.At(r.Round), store.AppendIDs(nil, r.IDs))
		b.Set(r.Key(), r.Lives)
		must(f.t, f.store.WriteUnsynced(b))
	}
	must(f.t, f.Add(r))
	return transactions
}

func (f *fixture) expect(s *txn.Entry, rounds Range, want bool) {
	f.t.Helper()
	if got, err := f.Holds(s, rounds); got != want || err != nil {
		f.t.Fatalf("Holds in rounds %v = %v, %v", rounds, got, err)
	}
}

func TestTransactionsAreFoundInMemoryOnDiskAndAfterReopening(t *testing.T) {
	const memory = 64 << 10
	f := newFixture(t, memory)
	var rounds [][]*txn.Entry
	for range 3200 {
		rounds = append(rounds, f.add(f.random.IntN(12), 10_000))
		if f.random.IntN(700) == 0 {
			f.reopen()
		}
	}
	for range 2 {
		inMemory, spilled := 0, 0
		for _, g := range f.generations {
			inMemory += len(g.table)
			if g.table == nil {
				spilled++
			}
		}
		if inMemory > memory || spilled < 2 {
			t.Fatalf("%d bytes are in memory, and %d generations spilled", inMemory, spilled)
		}
		for i, transactions := range rounds {
			r := base.Round(i + 1)
			for _, s := range transactions {
				f.expect(s, Range{0, f.round}, true)
			}
			if len(transactions) > 0 {
				f.expect(transactions[0], Range{0, r - 1}, false)
				f.expect(transactions[0], Range{r + 1, f.round}, false)
			}
			f.expect(f.transaction(10_000-r), Range{0, f.round}, false)
		}
		f.reopen()
	}
}

func TestAMatchingFingerprintIsNotAReplay(t *testing.T) {
	f := newFixture(t, DefaultMemoryBytes)
	f.add(1, 5)
	innocent := f.transaction(5)
	f.open.insert(f.hash(&innocent.ID), f.round)
	f.expect(innocent, Range{0, f.round}, false)
}

func TestProbingPassesTheEndsOfPagesAndOfTheTable(t *testing.T) {
	f := newFixture(t, DefaultMemoryBytes)
	g := newGeneration(1, Range{}, pageSlots)
	for _, hash := range []uint64{pageSlots - 1, g.slots - 1} {
		for r := range base.Round(3) {
			g.insert(hash, 1+r)
		}
		must(t, g.save(f.store))
		if onDisk, err := g.onDisk(f.store, hash); err != nil || len(onDisk) != 3 || len(g.inMemory(hash, nil)) != 3 {
			t.Errorf("slot %d: %v on disk and %v in memory; %v", hash, onDisk, g.inMemory(hash, nil), err)
		}
	}
}

func TestExpiredGenerationsAreDropped(t *testing.T) {
	f := newFixture(t, DefaultMemoryBytes)
	lasting := f.add(1, 9000)[0]
	for range 6000 {
		f.add(1, 10)
	}
	for range RecentRounds + 1 {
		f.add(0, 0)
	}
	for range 2 {
		f.expect(lasting, Range{0, f.round}, true)
		if len(f.generations) != 1 {
			t.Errorf("%d generations are left", len(f.generations))
		}
		f.reopen()
	}
}

func FuzzGeneration(f *testing.F) {
	f.Add(append(binary.BigEndian.AppendUint64(make([]byte, 24), pageSlots), make([]byte, 8)...))
	f.Fuzz(func(t *testing.T, b []byte) {
		if g, err := decodeGeneration(1, b); err == nil && (g.slots%pageSlots != 0 || g.slots > maxSlots) {
			t.Errorf("%x decodes to %d slots", b, g.slots)
		}
	})
}
