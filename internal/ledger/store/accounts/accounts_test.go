package accounts

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/base/slots"
)

type model map[base.Address][]byte

// owner keeps a table's log and manifest, and a map with the right answers.
type owner struct {
	*Table
	t      *testing.T
	fs     vfs.FS
	random *rand.Rand
	want   model

	mu       sync.Mutex
	manifest []byte
	log      [][]byte
	first    Serial // Of the records that are still needed.
}

func newOwner(t *testing.T, seed uint64) *owner {
	o := &owner{t: t, fs: vfs.NewMem(), random: rand.New(rand.NewPCG(seed, 0)), want: model{}}
	o.must(o.open())
	t.Cleanup(func() { o.Close() })
	return o
}

func (o *owner) must(err error) {
	if err != nil {
		o.t.Helper()
		o.t.Fatal(err)
	}
}

func (o *owner) open() error {
	first := o.first
	table, err := Open(Config{
		FS: o.fs, RecentBytes: 12 << 10,
		Save: func(manifest []byte, next Serial) error {
			o.mu.Lock()
			defer o.mu.Unlock()
			o.manifest, o.first = manifest, max(o.first, next)
			return nil
		},
		Go: func(work func() error) {
			go func() {
				if err := work(); err != nil {
					o.t.Error(err)
				}
			}()
		},
	}, o.manifest)
	if err != nil {
		return err
	}
	o.Table = table
	for serial := first; int(serial) < len(o.log); serial++ {
		o.must(o.Apply(serial, o.log[serial]))
	}
	return nil
}

// address draws from a few thousand, of which many begin alike.
func (o *owner) address() base.Address {
	return base.Address{0: byte(o.random.IntN(8)) << 5, 6: byte(o.random.IntN(8)), 31: byte(o.random.IntN(48))}
}

func (o *owner) change(entries int) {
	var record []byte
	for range entries {
		address := o.address()
		value := bytes.Repeat([]byte{byte(o.random.Uint32())}, []int{0, 9, 9, 9, 121, MaxValueBytes}[o.random.IntN(6)])
		record, o.want[address] = AppendEntry(record, &address, value), value
		if len(value) == 0 {
			delete(o.want, address)
		}
	}
	o.log = append(o.log, record)
	o.must(o.Apply(Serial(len(o.log)-1), record))
}

func (o *owner) lookUp(addresses ...base.Address) error {
	got := make([][]byte, len(addresses))
	err := o.View(addresses, func(i int, value []byte) error { got[i] = append(append(got[i], value...), '.'); return nil })
	for i, address := range addresses {
		want, exists := o.want[address]
		if err == nil && (exists != (got[i] != nil) || exists && string(got[i]) != string(want)+".") {
			o.t.Fatalf("%x is %x, want %x", address[:], got[i], want)
		}
	}
	return err
}

func (o *owner) checkScan(s *Moment, want model) {
	defer s.Close()
	left := slices.SortedFunc(maps.Keys(want), base.Address.Compare)
	o.must(s.Scan(func(address *base.Address, value []byte) error {
		if len(left) == 0 || *address != left[0] || !bytes.Equal(value, want[*address]) {
			o.t.Fatalf("the scan has %x with %x, and %d accounts to go", address[:], value, len(left))
		}
		left = left[1:]
		return nil
	}))
	if len(left) > 0 {
		o.t.Fatalf("the scan left out %d accounts", len(left))
	}
}

func TestATableAnswersAsAMapDoesThroughMergesAndRestarts(t *testing.T) {
	for seed := range uint64(4) {
		o := newOwner(t, seed)
		for range 12 {
			moment, then := o.Moment(), maps.Clone(o.want)
			for range 20 {
				o.change(1 + o.random.IntN(120))
				var addresses []base.Address
				for range o.random.IntN(80) {
					addresses = append(addresses, o.address())
				}
				o.must(o.lookUp(addresses...))
			}
			o.checkScan(moment, then)
			if o.random.IntN(3) == 0 {
				o.Close()
				o.must(o.open())
			}
		}
		o.checkScan(o.Moment(), o.want)
	}
}

func TestFilesStayFewAndTheLogShort(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		o := newOwner(t, 1)
		for range 300 {
			o.change(50)
			synctest.Wait()
			names, err := o.fs.List("")
			o.must(err)
			if most := bits.Len(uint(len(o.want)/50)) + 1; len(names) > most || len(o.log)-int(o.first) > 4 {
				t.Fatalf("%d accounts take the files %v and %d records", len(o.want), names, len(o.log)-int(o.first))
			}
		}
	})
}

func TestDeletedAccountsLeaveTheDisk(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		o := newOwner(t, 1)
		for serial, value := range [][]byte{{1}, nil} {
			var record []byte
			for i := range 512 {
				record = AppendEntry(record, &base.Address{byte(i), byte(i >> 8)}, value)
			}
			o.must(o.Apply(Serial(serial), record))
			synctest.Wait()
			if names, _ := o.fs.List(""); len(names) != len(value) {
				t.Errorf("after record %d the files are %v", serial, names)
			}
		}
	})
}

func TestAnyFlippedByteIsReportedWithItsFile(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		o := newOwner(t, 1)
		o.change(200)
		synctest.Wait()
		name := o.runs[0].name()
		file, err := o.fs.OpenReadWrite(name, vfs.WriteCategoryUnspecified)
		o.must(err)
		stat, err := file.Stat()
		o.must(err)
		flip := func(at int64) {
			var b [1]byte
			_, _ = file.ReadAt(b[:], at)
			_, err := file.WriteAt([]byte{b[0] ^ 0x10}, at)
			o.must(err)
		}
		for at := int64(0); at < stat.Size(); at += 61 {
			o.Close()
			flip(at)
			err := o.open()
			for address := range o.want {
				if err == nil {
					err = o.lookUp(address)
				}
			}
			if err == nil || !strings.Contains(err.Error(), name) {
				t.Fatalf("byte %d of %d: %v", at, stat.Size(), err)
			}
			flip(at)
		}
	})
}

// Folders of released versions hold such files, so these bytes must never change.
func TestTheFormatOfARun(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		o := newOwner(t, 1)
		var record []byte
		for i := range 400 {
			record = AppendEntry(record, &base.Address{byte(i), 31: byte(i >> 8)}, make([]byte, i%10))
		}
		o.must(o.Apply(0, record))
		synctest.Wait()
		file, err := o.fs.Open("000001.accounts")
		o.must(err)
		content, err := io.ReadAll(file)
		o.must(err)
		const want = "000000000000000100000000000001900000000f000002888744eb1f 286fa5cd42667279"
		if got := fmt.Sprintf("%x %.8x", o.manifest, sha256.Sum256(content)); got != want {
			t.Errorf("got %s", got)
		}
	})
}

func TestAFilterPassesItsOwnAndFewOthers(t *testing.T) {
	const n = 10_000
	hash := func(i int) filterHash { return filterHashOf(&base.Address{byte(i), byte(i >> 8)}) }
	f, strangers := newFilter(n), 0
	for i := range n {
		f.add(hash(i))
	}
	for i := range n {
		if !f.passes(hash(i)) {
			t.Fatalf("address %d does not pass", i)
		} else if f.passes(hash(n + i)) {
			strangers++
		}
	}
	if strangers > n/50 {
		t.Errorf("%d of %d strangers pass", strangers, n)
	}
}

func FuzzRecord(f *testing.F) {
	f.Add(AppendEntry(AppendEntry(nil, &base.Address{2}, []byte{7}), &base.Address{1}, nil))
	f.Fuzz(func(t *testing.T, record []byte) {
		if checkEntries(record) != nil {
			return
		}
		r, count := newRecent(0, 0), 0
		r.add(record)
		var last *base.Address
		_ = merge([]cursor{r.sorted()}, func(e entry) error {
			if last != nil && last.Compare(*e.address()) >= 0 || !bytes.Equal(r.find(slots.HashOf(e.address()), e.address()), e) {
				t.Fatalf("entry %d of %x is out of place", count, record)
			}
			last, count = e.address(), count+1
			return nil
		})
		if count != r.accounts {
			t.Errorf("%d entries of %d", count, r.accounts)
		}
	})
}
