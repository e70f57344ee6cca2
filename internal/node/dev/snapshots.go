package dev

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/devmode"
)

// MaxSnapshots bounds those that are kept at once.
const MaxSnapshots = 10_000

type snapshot struct {
	round base.Round
	hash  base.Digest
	clock clock
}

// snapshots of one block share a folder, since a suite takes one before each test and returns to it afterwards.
type snapshots struct {
	dir   string
	limit int
	last  devmode.SnapshotID
	byID  map[devmode.SnapshotID]snapshot
}

func (s *snapshots) folder(hash base.Digest) string { return filepath.Join(s.dir, hash.String()) }

func (s *snapshots) has(hash base.Digest) bool {
	for _, kept := range s.byID {
		if kept.hash == hash {
			return true
		}
	}
	return false
}

func (s *snapshots) find(id devmode.SnapshotID) (snapshot, error) {
	found, ok := s.byID[id]
	if !ok {
		return found, refuse.Missing.Errorf("there is no snapshot %d", id)
	}
	return found, nil
}

func (s *snapshots) clear() error {
	clear(s.byID)
	return os.RemoveAll(s.dir)
}

// now describes the present as a snapshot would.
func (n *Node) now(c *chain) snapshot {
	n.making.Lock()
	defer n.making.Unlock()
	tip := c.ledger.Final().Tip()
	return snapshot{tip.Round, tip.Hash, n.clock}
}

// Snapshot saves the ledger, the index and the clock's offset, and returns the last round that it holds.
func (n *Node) Snapshot() (devmode.SnapshotID, base.Round, error) {
	n.travelling.Lock()
	defer n.travelling.Unlock()
	all, open := &n.snapshots, n.chain
	if open == nil {
		return 0, 0, errStopped
	} else if len(all.byID) >= all.limit {
		return 0, 0, refuse.Wrong.Errorf("there are %d snapshots, which is the limit; delete some", all.limit)
	}
	s := n.now(open)
	if !all.has(s.hash) {
		err := n.reopen(settleAndClose, func(folder string) error {
			s = n.now(open) // A block may have come before the pause.
			if all.has(s.hash) {
				return nil
			}
			return cloneStore(folder, all.folder(s.hash))
		})
		if err != nil {
			return 0, 0, err
		}
	}
	all.last++
	all.byID[all.last] = s
	return all.last, s.round, nil
}

// settleAndClose does once the work that every revert would otherwise wait for.
func settleAndClose(s *store.Store) error { return errors.Join(s.Settle(), s.Close()) }

// Revert returns to a snapshot, and to the round that it gives. Every snapshot stays, also those taken later.
func (n *Node) Revert(id devmode.SnapshotID) (base.Round, error) {
	n.travelling.Lock()
	defer n.travelling.Unlock()
	s, err := n.snapshots.find(id)
	if err != nil {
		return 0, err
	}
	return s.round, n.reopen((*store.Store).Leave, func(folder string) error {
		err := restoreStore(n.snapshots.folder(s.hash), folder)
		if err == nil {
			n.setClock(s.clock)
		}
		return err
	})
}

// DeleteSnapshot frees a snapshot's place.
func (n *Node) DeleteSnapshot(id devmode.SnapshotID) error {
	n.travelling.Lock()
	defer n.travelling.Unlock()
	s, err := n.snapshots.find(id)
	if err != nil {
		return err
	}
	delete(n.snapshots.byID, id)
	if n.snapshots.has(s.hash) {
		return nil
	}
	// Windows may refuse to remove a link to a file that the store has open.
	return n.reopen((*store.Store).Close, func(string) error { return os.RemoveAll(n.snapshots.folder(s.hash)) })
}
