// Package specs keeps the ARC-56 and ARC-32 files that a node in developer mode is given, and serves them.
//
// A file is kept for the approval program that its application had. So a revert needs no undoing here: an ID that
// has become another application's finds no file, and an update that is undone finds the earlier one.
package specs

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/arc56"
)

// Past these limits, the files that were given first make room.
const (
	maxFiles = 1000
	maxBytes = 256 << 20
)

// maxParsed bounds the files that are held in memory.
const maxParsed = 32

// label says what a file was given for, and is its name on the disk.
type label struct {
	app     base.AppID
	program base.Digest
	// round and block are the last final ones of that moment.
	round base.Round
	block base.Digest
}

func (l label) String() string {
	return fmt.Sprintf("%d.%s.%d.%s.json", l.app, l.program, l.round, l.block)
}

func parseLabel(name string) (_ label, ok bool) {
	parts := strings.Split(name, ".")
	if len(parts) != 5 {
		return label{}, false
	}
	app, appErr := strconv.ParseUint(parts[0], 10, 64)
	program, programErr := base.ParseDigest(parts[1])
	round, roundErr := strconv.ParseUint(parts[2], 10, 64)
	block, blockErr := base.ParseDigest(parts[3])
	l := label{app: base.AppID(app), program: program, round: base.Round(round), block: block}
	return l, cmp.Or(appErr, programErr, roundErr, blockErr) == nil && l.String() == name
}

type file struct {
	label
	size  int64
	given time.Time
}

// Store is a folder of files. It is safe for concurrent use.
type Store struct {
	dir                string
	maxFiles, maxBytes int64

	mu     sync.Mutex
	files  []file // In the order in which they were given.
	parsed *simplelru.LRU[label, *arc56.Contract]
}

// Open takes up the files of a folder, which need not exist yet.
func Open(dir string) (*Store, error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	s := &Store{dir: dir, maxFiles: maxFiles, maxBytes: maxBytes}
	for _, entry := range entries {
		l, isOurs := parseLabel(entry.Name())
		if !isOurs {
			continue
		}
		info, err := entry.Info()
		if err != nil {
			return nil, err
		}
		s.files = append(s.files, file{label: l, size: info.Size(), given: info.ModTime()})
	}
	slices.SortFunc(s.files, func(a, b file) int {
		return cmp.Or(a.given.Compare(b.given), cmp.Compare(a.round, b.round))
	})
	s.parsed, err = simplelru.NewLRU[label, *arc56.Contract](maxParsed, nil)
	return s, err
}

func (s *Store) path(l label) string { return filepath.Join(s.dir, l.String()) }

// put replaces whatever the application had for that program.
func (s *Store) put(l label, content []byte) error {
	contract, err := arc56.Parse(content)
	if err != nil {
		return refuse.Wrong.Errorf("the body is no ARC-56 or ARC-32 file: %w", err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		return err
	}
	if err := atomicfile.Write(s.path(l), content, 0o600); err != nil {
		return err
	}
	s.parsed.Add(l, contract)

	kept, size := []file{{label: l, size: int64(len(content))}}, int64(len(content))
	for _, old := range slices.Backward(s.files) {
		if old.label == l {
			continue
		}
		isReplaced := old.app == l.app && old.program == l.program
		if !isReplaced {
			size += old.size
		}
		if isReplaced || int64(len(kept)) == s.maxFiles || size > s.maxBytes {
			s.parsed.Remove(old.label)
			_ = os.Remove(s.path(old.label)) // One that stays is taken up again at the next start.
		} else {
			kept = append(kept, old)
		}
	}
	slices.Reverse(kept)
	s.files = kept
	return nil
}

// newest returns the labels that pass a test, the last given first.
func (s *Store) newest(test func(label) bool) (labels []label) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range slices.Backward(s.files) {
		if test(f.label) {
			labels = append(labels, f.label)
		}
	}
	return labels
}

// contract returns nil if the file has gone, or can no longer be read as one.
func (s *Store) contract(l label) *arc56.Contract {
	s.mu.Lock()
	defer s.mu.Unlock()
	contract, isHeld := s.parsed.Get(l)
	if !isHeld {
		content, _ := os.ReadFile(s.path(l))
		contract, _ = arc56.Parse(content)
		s.parsed.Add(l, contract)
	}
	return contract
}
