package cluster

import (
	"math/rand/v2"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/node/config"
)

// backup is a host's chain and keys as they were at one moment.
type backup struct {
	memory *vfs.MemFS
	dir    config.Dir
	// Its clients had been told of all rounds from since to confirmed.
	since, confirmed uint64
}

// backUp copies the disk at one instant, as a snapshot of a volume does.
func (l *life) backUp() backup {
	b := backup{dir: l.dir, since: l.since.Load(), confirmed: l.confirmed.Load()}
	b.memory = l.disk.memory.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 100, RNG: rand.New(rand.NewPCG(0, 0))})
	return b
}

// restore gives a host that is down a new disk with the files of a backup,
// so that its node finds the keys to be copies.
func (h *host) restore(b backup) error {
	if err := h.format(); err != nil {
		return err
	}
	h.since.Store(b.since)
	h.confirmed.Store(b.confirmed)
	_, err := vfs.Clone(b.memory, h.memory, string(b.dir), string(h.dir), vfs.CloneSync)
	return err
}

// loseKeys empties the folder of keys of a host that is down.
func (h *host) loseKeys() error {
	if err := h.memory.RemoveAll(h.dir.Keys()); err != nil {
		return err
	}
	return newDisk(h.memory, nil).makeDir(h.dir.Keys())
}
