package cluster

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/ledger/store"
)

const (
	// rotPatience is time for a scrub, which comes once a minute, and for the repair after it.
	rotPatience = 3 * time.Minute
	// rotLives bounds how often the operator starts a node with a damaged store.
	rotLives = 6
)

// aboutDamage is what a node may log while its store is damaged.
var aboutDamage = []string{
	"the store has stopped",
	"the store is damaged, and is being fetched again from peers",
	"refusing a block",
}

// rot flips a bit in the store of an honest host, whose node must then repair itself and lose nothing.
// That takes a whole chain, on this host and on another.
func (c *cluster) rot(random *rand.Rand, whileRunning bool) {
	archives := slices.DeleteFunc(slices.Clone(c.honest), func(h *host) bool { return h.since.Load() > 0 })
	if len(archives) < 2 {
		return
	}
	h := pick(random, archives...)
	h.claim(func() {
		h.shutDown()
		c.notes.Info("rot", "of", h.name, "while_running", whileRunning)
		if !whileRunning {
			h.flipBit(random)
		}
		for range rotLives {
			h.runDamaged(random, whileRunning)
			whileRunning = false
			if h.isSound() || c.ctx.Err() != nil {
				h.boot(random, nil)
				if l := h.running.Load(); l != nil {
					l.reread()
				}
				return
			}
		}
		c.fail(fmt.Errorf("%s has not repaired its store", h.name))
	})
}

// flipBit damages one of the files that hold the host's blocks, accounts and records.
func (h *host) flipBit(random *rand.Rand) {
	names, err := h.memory.List(h.dir.Chain())
	if err != nil {
		h.fail(err)
		return
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !store.IsSealed(name) })
	slices.Sort(names)
	for _, name := range shuffled(random, names) {
		// A running store may have removed it meanwhile, or have yet to write it.
		if path := filepath.Join(h.dir.Chain(), name); flipBitOf(h.memory, path, random) == nil {
			h.rotten = path
			h.notes.Info("a bit flips", "on", h.name, "file", name)
			return
		}
	}
}

func flipBitOf(disk vfs.FS, path string, random *rand.Rand) error {
	info, err := disk.Stat(path)
	if err != nil {
		return err
	}
	file, err := disk.OpenReadWrite(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	defer file.Close()
	b, offset := make([]byte, 1), random.Int64N(max(1, info.Size()))
	if _, err := file.ReadAt(b, offset); err != nil {
		return err
	}
	b[0] ^= 1 << random.IntN(8)
	if _, err := file.WriteAt(b, offset); err != nil {
		return err
	}
	return file.Sync()
}

// runDamaged runs the host as `allot node` does, until it has repaired its store and caught up.
// One time in three the power fails once the repair has begun.
func (h *host) runDamaged(random *rand.Rand, flipLater bool) {
	l := h.powerOn(random)
	l.repair = &repairWatch{fuse: pick(random, 0, 0, int64(between(random, 1, 1000)))}
	if err := l.connect(); err != nil {
		h.fail(err)
		return
	}
	defer l.client.Close()
	l.watchers.Go(func() {
		if err := l.options().Run(l.ctx, h.dir, h.settings, l.log, nil); err != nil {
			l.complain(err)
		}
	})
	if flipLater && sleep(l.ctx, between(random, time.Second, 10*time.Second)) {
		h.flipBit(random)
	}
	h.poll(rotPatience, func() bool {
		if l.ctx.Err() != nil {
			return true
		}
		if !l.repair.done.Load() {
			// A compaction may drop the file unread, and then no repair is coming.
			_, err := h.memory.Stat(h.rotten)
			return errors.Is(err, fs.ErrNotExist) && !l.repair.noticed.Load()
		}
		last, err := l.client.LastRound(l.ctx)
		return err == nil && uint64(last) >= h.confirmed.Load()
	})
	l.cancel()
	l.watchers.Wait()
	l.end()
}

// repairWatch follows a repair through the node's log.
type repairWatch struct {
	fuse int64 // The writes from its start to a power cut, or 0.
	// noticed is set once the node has spoken of damage.
	noticed atomic.Bool
	done    atomic.Bool
}

func (w *repairWatch) read(l *life, message string) {
	switch {
	case slices.Contains(aboutDamage, message):
		w.noticed.Store(true)
	case message == "repairing the store from peers":
		w.noticed.Store(true)
		l.disk.fuse.Store(w.fuse)
	case strings.HasPrefix(message, "the store is repaired"):
		w.done.Store(true)
		l.count(func(r *Report) { r.Repairs++ })
	}
}

// isSound reports whether a host that is down has a store without damage, with all that it has confirmed.
func (h *host) isSound() bool {
	s, err := store.Open(h.dir.Chain(), store.Options{FS: h.memory, Sizes: smallSizes})
	if err != nil {
		return false
	}
	last, _ := s.Last()
	damage := s.Scrub(h.ctx, func(int) error { return nil })
	return s.Close() == nil && damage == nil && uint64(last) >= h.confirmed.Load()
}
