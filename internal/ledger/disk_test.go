package ledger_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// history is a chain with the right answers for each of its rounds.
type history struct {
	traffic *ledgertest.Traffic
	source  *ledgertest.Chain
	blocks  []*block.Block // From round 1.
	states  []string       // From round 0.
}

func newHistory(t *testing.T, rounds int) *history {
	h := &history{traffic: newTraffic(4)}
	h.source = ledgertest.New(t, h.traffic.Genesis)
	for {
		h.states = append(h.states, describe(t, h.source.Ledger.Final(), h.traffic))
		if len(h.blocks) == rounds {
			return h
		}
		h.blocks = append(h.blocks, extend(t, h.source, h.traffic, 1)...)
	}
}

// progress is what a node has been told is on its disk.
type progress struct{ saved, final atomic.Uint64 }

// play saves and commits the blocks up to round end, from wherever the folder is.
func (h *history) play(fs vfs.FS, end base.Round, p *progress) (err error) {
	s, err := store.Open(ledgertest.Dir, store.Options{FS: fs, Sizes: ledgertest.SmallSizes})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	l, err := ledger.Open(s, h.traffic.Genesis)
	if err != nil {
		return err
	}
	defer l.Close()
	for _, k := range h.blocks[l.Final().Round():end] {
		if k.Round%3 == 0 { // A later block takes this rival's place.
			rival := *k
			rival.Time++
			if err := s.SaveBlock(&rival); err != nil {
				return err
			}
		}
		if k.Round%2 == 1 {
			if err := s.SaveBlock(k); err != nil {
				return err
			}
			p.saved.Store(uint64(k.Round))
		}
		if err := follow(l, k); err != nil {
			return err
		}
		p.final.Store(uint64(k.Round))
	}
	return nil
}

// playTwice has a restart in the middle, so that it covers recovery and flushing too.
func (h *history) playTwice(fs vfs.FS, p *progress) error {
	if err := h.play(fs, 5, p); err != nil {
		return err
	}
	return h.play(fs, base.Round(len(h.blocks)), p)
}

// checkWhole opens a folder, checks it against the history, and takes it to the history's end.
func (h *history) checkWhole(t *testing.T, fs vfs.FS, saved, final base.Round) {
	t.Helper()
	c := ledgertest.Open(t, h.traffic.Genesis, fs)
	defer c.Close()
	state := c.Ledger.Final()
	if state.Round() < final || describe(t, state, h.traffic) != h.states[state.Round()] {
		t.Fatalf("round %d was final, and the folder has a wrong or earlier round %d", final, state.Round())
	}
	for _, k := range h.blocks[min(c.Store.First().Back(1), max(saved, final)):max(saved, final)] {
		_, err := c.Store.Block(k.Round, k.Hash())
		must(t, err)
	}
	for _, k := range h.blocks[:state.Round()] {
		for _, g := range k.Payset {
			if eval.CheckFresh(state, g, 0) == nil {
				t.Fatalf("a payment of round %d can be replayed", k.Round)
			}
		}
	}
	must(t, follow(c.Ledger, h.blocks[state.Round():]...))
}

func changesDisk(op errorfs.Op) bool {
	return op.Kind.ReadOrWrite() == errorfs.OpIsWrite && op.Kind != errorfs.OpFileClose && op.Kind != errorfs.OpLock
}

// cutPower runs work, and checks the disks that a power cut before each change could have left:
// with no unsynced data, with some, and with all, as after kill -9.
func cutPower(t *testing.T, disk *vfs.MemFS, work func(vfs.FS, *progress) error, check func(fs vfs.FS, saved, final base.Round)) {
	var mu sync.Mutex
	var p progress
	var checks []func()
	random := rand.New(rand.NewPCG(1, 2))
	must(t, work(errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		for _, percent := range []int{0, 50, 100} {
			if saved, final := base.Round(p.saved.Load()), base.Round(p.final.Load()); changesDisk(op) {
				left := disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: percent, RNG: random})
				checks = append(checks, func() { check(left, saved, final) })
			}
		}
		return nil
	})), &p))
	if len(checks) < 60 {
		t.Fatalf("only %d cuts", len(checks))
	}
	for i := range checks {
		checks[i]()
		checks[i] = nil
	}
}

func TestPowerLossAtEveryWriteAndSync(t *testing.T) {
	skipIfShort(t)
	h := newHistory(t, 11)
	cutPower(t, vfs.NewCrashableMem(), h.playTwice, func(fs vfs.FS, saved, final base.Round) { h.checkWhole(t, fs, saved, final) })
}

func TestPowerLossDuringAnImport(t *testing.T) {
	skipIfShort(t)
	h, disk := newHistory(t, 19), vfs.NewCrashableMem()
	must(t, h.play(disk, 3, new(progress)))
	cutPower(t, disk, func(fs vfs.FS, p *progress) error {
		s, err := store.Open(ledgertest.Dir, store.Options{FS: fs, Sizes: ledgertest.SmallSizes})
		if err != nil {
			return err
		}
		if err = importFrom(s, h.source.Ledger); err == nil {
			p.final.Store(16)
		}
		return errors.Join(err, s.Close())
	}, func(fs vfs.FS, _, final base.Round) { h.checkWhole(t, fs, 0, max(final, 3)) })
}

func TestAFullDiskIsAClearErrorAndLosesNothing(t *testing.T) {
	h := newHistory(t, 11)
	for room := int64(0); ; room++ {
		disk := vfs.NewMem()
		var used atomic.Int64
		var p progress
		err := h.playTwice(errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
			if changesDisk(op) && op.Kind != errorfs.OpRemove && op.Kind != errorfs.OpFilePreallocate && used.Add(1) > room {
				return syscall.ENOSPC
			}
			return nil
		})), &p)
		if err == nil && room > 50 {
			return
		}
		if !errors.Is(err, syscall.ENOSPC) {
			t.Fatalf("with room for %d changes: %v", room, err)
		}
		h.checkWhole(t, disk, base.Round(p.saved.Load()), base.Round(p.final.Load()))
	}
}

// readAll reads all that a node serves, and fails the test if any of it is wrong.
func (h *history) readAll(t *testing.T, fs vfs.FS) (err error) {
	s, err := store.Open(ledgertest.Dir, store.Options{FS: fs, Sizes: ledgertest.SmallSizes})
	if err != nil {
		return err
	}
	defer s.Close()
	l, err := ledger.Open(s, h.traffic.Genesis)
	if err != nil {
		return err
	}
	defer l.Close()
	for _, k := range h.blocks {
		raw, err := s.RawBlock(k.Round, k.Hash())
		if errors.Is(err, store.ErrNotFound) || err == nil && !slices.Equal(raw, k.Append(nil)) {
			t.Fatalf("block %d is lost or changed in silence: %v", k.Round, err)
		} else if err != nil {
			return err
		}
	}
	// Work in the background may meet the damage at any moment, and every read fails from then on.
	state, err := readState(l.Final(), h.traffic)
	if err == nil && state != h.states[len(h.blocks)] {
		t.Fatal("the state is wrong")
	}
	return err
}

func rewrite(t *testing.T, fs vfs.FS, path string, change func([]byte) []byte) {
	in, err := fs.Open(path)
	must(t, err)
	content, err := io.ReadAll(in)
	must(t, errors.Join(err, in.Close()))
	out, err := fs.Create(path, vfs.WriteCategoryUnspecified)
	must(t, err)
	if len(content) > 0 {
		_, err = out.Write(change(content))
	}
	must(t, errors.Join(err, out.Close()))
}

func TestDamageIsReportedByNameAndNeverServed(t *testing.T) {
	skipIfShort(t)
	h, disk := newHistory(t, 14), vfs.NewCrashableMem()
	must(t, h.play(disk, 10, new(progress)))
	c := ledgertest.Open(t, h.traffic.Genesis, disk)
	must(t, follow(c.Ledger, h.blocks[10:]...))
	random := rand.New(rand.NewPCG(3, 4))
	everything := vfs.CrashCloneCfg{UnsyncedDataPercent: 100, RNG: random}
	killed := disk.CrashClone(everything) // It has tables, blobs and a log.
	names, err := killed.List(ledgertest.Dir)
	must(t, err)
	slices.Sort(names)
	reported := map[string]bool{}
	for _, name := range names {
		for trial := range 12 {
			fs, what := killed.CrashClone(everything), ""
			rewrite(t, fs, fs.PathJoin(ledgertest.Dir, name), func(b []byte) []byte {
				at := random.IntN(len(b))
				if trial%3 == 0 { // The end is where damage looks like a torn write.
					at = len(b) - 1 - random.IntN(min(len(b), 40))
				}
				what = fmt.Sprintf("%s cut at %d", name, at)
				if trial%4 == 0 {
					return b[:at]
				}
				what = fmt.Sprintf("%s flipped at %d", name, at)
				b[at] ^= 1 << random.IntN(8)
				return b
			})
			err := h.readAll(t, fs)
			if err == nil {
				continue
			}
			if !errors.Is(err, store.ErrDamaged) || !strings.Contains(err.Error(), strings.TrimSuffix(name, ".blob")) || strings.Contains(err.Error(), "\n") {
				t.Errorf("%s: %v", what, err)
			}
			reported[strings.Trim(name, "0123456789.-")] = true
		}
	}
	for _, kind := range []string{"log", "sst", "blob", "MANIFEST", "accounts", "blocks"} {
		if !reported[kind] {
			t.Errorf("no damage to a %s file was reported, among %v", kind, names)
		}
	}
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("it opens hundreds of stores, which takes minutes under the race detector")
	}
}
