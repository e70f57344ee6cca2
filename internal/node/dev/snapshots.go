package dev

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/dev/image"
	"github.com/allot-ledger/allot/internal/serve/devmode"
)

// MaxSnapshots bounds those that are kept at once.
const MaxSnapshots = 10_000

const (
	shelfName = "files"
	lastName  = "last"
)

type snapshot struct {
	devmode.Snapshot
	Clock clock       `json:"clock"`
	Image image.Image `json:"image"`
	// IsSettled is set once a revert has replaced Image with one that has no log to replay.
	IsSettled bool `json:"settled,omitempty"`
	// Padded is the same with empty blocks up to PaddedTo, as the last revert that kept the round has left it.
	// Without it, each test of a suite would wait for as many as all tests before it have made.
	Padded   image.Image `json:"padded,omitempty"`
	PaddedTo base.Round  `json:"padded_to,omitempty"`
}

// snapshots are a file each, beside the shelf with the store's files.
type snapshots struct {
	dir    string
	limit  int
	shelf  *image.Shelf
	last   devmode.SnapshotID
	byID   map[devmode.SnapshotID]*snapshot
	byName map[string]*snapshot
}

func openSnapshots(folder config.Dir, disk *image.Disk) (*snapshots, error) {
	s := &snapshots{
		dir:    folder.Path("snapshots"),
		limit:  MaxSnapshots,
		byID:   map[devmode.SnapshotID]*snapshot{},
		byName: map[string]*snapshot{},
	}
	entries, err := os.ReadDir(s.dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		if err := s.load(entry); err != nil {
			return nil, err
		}
	}
	var images []image.Image
	for _, kept := range s.byID {
		images = append(images, kept.Image, kept.Padded)
	}
	s.shelf, err = image.Open(filepath.Join(s.dir, shelfName), folder.Chain(), disk, images)
	return s, err
}

func (s *snapshots) load(entry fs.DirEntry) error {
	path := filepath.Join(s.dir, entry.Name())
	if _, err := base.ParseDigest(entry.Name()); err == nil && entry.IsDir() {
		return os.RemoveAll(path) // A killed release that kept its snapshots only while it ran has left it.
	}
	if entry.Name() == lastName {
		last, err := readFile[devmode.SnapshotID](path)
		s.last = max(s.last, last)
		return err
	}
	number, isJSON := strings.CutSuffix(entry.Name(), ".json")
	if _, err := strconv.ParseUint(number, 10, 64); !isJSON || err != nil {
		return nil //nolint:nilerr // It is no snapshot.
	}
	kept, err := readFile[snapshot](path)
	hasImages := kept.Image.IsValid() && (kept.Padded == nil || kept.Padded.IsValid())
	if err == nil && (path != s.path(kept.ID) || !hasImages) {
		err = fmt.Errorf("%s is damaged", path)
	}
	if err != nil {
		return fmt.Errorf("%w; delete that snapshot's file to start without it", err)
	}
	s.add(&kept)
	return nil
}

func (s *snapshots) path(id devmode.SnapshotID) string {
	return filepath.Join(s.dir, fmt.Sprintf("%d.json", id))
}

func (s *snapshots) add(kept *snapshot) {
	s.byID[kept.ID], s.last = kept, max(s.last, kept.ID)
	if kept.Name != "" {
		s.byName[kept.Name] = kept
	}
}

func (s *snapshots) find(ref devmode.SnapshotRef) (*snapshot, error) {
	if found := cmp.Or(s.byID[ref.ID], s.byName[ref.Name]); found != nil {
		return found, nil
	}
	return nil, refuse.Missing.Errorf("there is no snapshot %s", ref)
}

// Snapshot saves the ledger, the index and the clock. Its name may be empty.
func (n *Node) Snapshot(name string) (devmode.Snapshot, error) {
	n.travelling.Lock()
	defer n.travelling.Unlock()
	all := n.snapshots
	if other := all.byName[name]; other != nil {
		return devmode.Snapshot{}, refuse.Wrong.Errorf("snapshot %d has the name %s; delete it, or choose another",
			other.ID, name)
	} else if len(all.byID) >= all.limit {
		return devmode.Snapshot{}, refuse.Wrong.Errorf("there are %d snapshots, which is the limit; delete some",
			all.limit)
	}
	s := &snapshot{Snapshot: devmode.Snapshot{ID: all.last + 1, Name: name}}
	err := n.alone(func(c *chain) (err error) {
		s.Place, s.Clock = c.place(), n.settings.Load().Clock
		s.Image, err = all.shelf.Take()
		return err
	})
	if err != nil {
		return devmode.Snapshot{}, err
	}
	if err := writeFile(all.path(s.ID), s); err != nil {
		all.shelf.Release(s.Image)
		return devmode.Snapshot{}, err
	}
	all.add(s)
	return s.Snapshot, nil
}

// Snapshots lists them, the oldest first.
func (n *Node) Snapshots() []devmode.Snapshot {
	n.travelling.Lock()
	defer n.travelling.Unlock()
	list := make([]devmode.Snapshot, 0, len(n.snapshots.byID))
	for _, id := range slices.Sorted(maps.Keys(n.snapshots.byID)) {
		list = append(list, n.snapshots.byID[id].Snapshot)
	}
	return list
}

// DeleteSnapshot frees its name, and the disk that only it takes. No other will have its ID.
func (n *Node) DeleteSnapshot(ref devmode.SnapshotRef) error {
	n.travelling.Lock()
	defer n.travelling.Unlock()
	if n.chain == nil {
		return errStopped
	}
	all := n.snapshots
	s, err := all.find(ref)
	if err != nil {
		return err
	}
	if err := writeFile(filepath.Join(all.dir, lastName), all.last); err != nil {
		return err
	}
	if err := os.Remove(all.path(s.ID)); err != nil {
		return err
	}
	delete(all.byID, s.ID)
	delete(all.byName, s.Name)
	all.shelf.Release(s.Image, s.Padded)
	return nil
}
