package postings

import (
	"bytes"
	"context"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openTable(t testing.TB, shape Shape) *Table {
	s, err := store.Open("index", store.Options{FS: vfs.NewMem()})
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	table, err := Open(s, shape)
	must(t, err)
	return table
}

// model is a table as a plain list.
type model []entry

func (m model) places(r Range, wanted func(key []byte) bool) (places []Place) {
	for _, e := range m {
		if r.Has(e.place) && wanted(e.key) {
			places = append(places, e.place)
		}
	}
	places = slices.Compact(places)
	if r.Backwards {
		slices.Reverse(places)
	}
	return places
}

func padded(key []byte) []byte {
	return append(slices.Clone(key), make([]byte, MaxKeyBytes)...)[:MaxKeyBytes]
}

func TestListsAgreeWithAPlainModel(t *testing.T) {
	for seed := range uint64(6) {
		random, keyBytes := rand.New(rand.NewPCG(seed, 0)), []int{8, MaxKeyBytes}[seed%2]
		table := openTable(t, Shape{Letter: 'T', KeyBytes: keyBytes, RunEntries: 30_000})
		// Some keys have many pages of places, and others one place.
		someKey := func() []byte {
			key := make([]byte, []int{0, 1, 1, 2, 8, keyBytes}[random.IntN(6)])
			for i := range key {
				key[i] = []byte{0, 1, 0xff}[random.IntN(3)]
			}
			return key
		}
		var (
			plain model
			b     Batch
			floor base.Round
		)
		for r := base.Round(1); r <= 60; r++ {
			for offset := range uint32([]int{0, 1, 30, 1500}[random.IntN(4)]) {
				for range 3 {
					key := someKey()
					b.Add(key, At(r, offset))
					plain = append(plain, entry{key: padded(key), place: At(r, offset)})
				}
			}
			must(t, table.Add(&b, r+1))
			if r == 50 {
				floor = 20
				table.Forget(floor)
			}
			if random.IntN(3) == 0 {
				must(t, table.MergeDue(t.Context()))
			}
		}
		reader, err := table.NewReader()
		must(t, err)
		for range 60 {
			somePlace := func() Place { return At(floor+base.Round(random.IntN(45)), uint32(random.IntN(900))) }
			r := Range{First: somePlace(), Last: max(somePlace(), somePlace()), Backwards: random.IntN(2) == 0}
			x, y, prefix := padded(someKey())[:8], padded(someKey())[:8], someKey()
			number := func(key []byte) List { return reader.Number(binary.BigEndian.Uint64(key)) }
			is := func(key []byte) func([]byte) bool {
				return func(k []byte) bool { return bytes.Equal(k, padded(key)) }
			}
			prefixed := plain.places(r, func(k []byte) bool { return bytes.HasPrefix(k, prefix) })
			both := slices.DeleteFunc(plain.places(r, is(x)), func(p Place) bool {
				_, found := slices.BinarySearchFunc(prefixed, p, func(a, b Place) int {
					return map[bool]int{true: -1, false: 1}[r.precedes(a, b)] * min(1, int(a^b))
				})
				return !found
			})
			for name, c := range map[string]struct {
				list List
				want []Place
			}{
				"a key":    {number(x), plain.places(r, is(x))},
				"a prefix": {reader.Prefix(prefix), prefixed},
				"any":      {Any{number(x), number(y)}, plain.places(r, func(k []byte) bool { return is(x)(k) || is(y)(k) })},
				"all":      {All{number(x), reader.Prefix(prefix)}, both},
			} {
				if got := slices.Collect(Places(c.list, r)); !slices.Equal(got, c.want) {
					t.Fatalf("seed %d, %s, %x %x %x in %+v: %d places, want %d", seed, name, x, y, prefix, r, len(got), len(c.want))
				}
			}
		}
		must(t, reader.Err())
		reader.Close()
	}
}

func countPages(t *testing.T, table *Table) (n int) {
	must(t, table.store.ScanKeys(table.Letter.All(), func([]byte) error { n++; return nil }))
	return n - 1
}

func TestRunsStayFewAndNothingStrays(t *testing.T) {
	table := openTable(t, Shape{Letter: 'T', KeyBytes: 8, RunEntries: 1 << 20})
	var b Batch
	add := func(r base.Round) {
		b.AddNumber(7, At(r, 0))
		must(t, table.Add(&b, r+1))
	}
	for r := range base.Round(1023) {
		add(r)
		must(t, table.MergeDue(t.Context()))
	}
	if runs := len(table.contents().runs); runs > 15 || countPages(t, table) != runs {
		t.Fatalf("%d runs have %d pages", runs, countPages(t, table))
	}

	// A stop leaves a merge's pages unlisted, and a crash has rounds added again.
	stray := table.newRun(0)
	stray.add(&entry{key: []byte{1}})
	stray.finish()
	must(t, stray.to.Flush())
	table, err := Open(table.store, table.Shape)
	must(t, err)
	add(1022)
	stopped, stop := context.WithCancel(t.Context())
	stop()
	must(t, table.Merge(stopped))
	var entries uint64
	for _, r := range table.contents().runs {
		entries += r.entries
	}
	if pages := countPages(t, table); entries != 1023 || pages != len(table.contents().runs) {
		t.Errorf("there are %d entries on %d pages", entries, pages)
	}

	table.Forget(1023)
	must(t, table.MergeDue(t.Context()))
	if countPages(t, table) != 0 {
		t.Errorf("%d pages are left of what is forgotten", countPages(t, table))
	}
}

func BenchmarkAdd(b *testing.B) {
	table, random := openTable(b, Shape{Letter: 'T', KeyBytes: 8, RunEntries: 16 << 20}), rand.New(rand.NewPCG(1, 0))
	const payments = 15_000
	var batch Batch
	for r := base.Round(0); b.Loop(); r++ {
		for offset := range uint32(payments) {
			p := At(r, offset)
			batch.AddNumber(random.Uint64(), p)
			batch.AddNumber(random.Uint64N(4096)*0x9e3779b97f4a7c15, p)
			batch.AddNumber(random.Uint64N(4096)*0x9e3779b97f4a7c15, p)
			batch.AddNumber(uint64(p/16)*0x9e3779b97f4a7c15, p)
			batch.AddNumber(1, p)
		}
		must(b, table.Add(&batch, r+1))
		must(b, table.MergeDue(b.Context()))
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*payments), "ns/payment")
}
