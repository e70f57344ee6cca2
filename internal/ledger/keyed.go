package ledger

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// Record implements eval.Source.
func (s *State) Record(key books.Key) ([]byte, error) {
	return read(s, func(d *eval.Delta) (books.Change[[]byte], bool) { return d.Record(key) },
		func() ([]byte, error) { return s.ledger.loadRecord(key) })
}

// Scan visits in order the records whose keys start with prefix and sort after a key, which may be
// empty, for as long as visit returns true. A value is good only until visit returns.
func (s *State) Scan(prefix, after books.Key, visit func(key books.Key, value []byte) bool) error {
	if s.ledger.fork != nil {
		return s.scanFork(prefix, after, visit)
	}
	return s.scanOwn(prefix, after, visit)
}

func (s *State) scanOwn(prefix, after books.Key, visit func(key books.Key, value []byte) bool) error {
	span := store.Records.Prefixed([]byte(prefix))
	if after >= prefix {
		span.From = store.Records.Key([]byte(after + "\x00"))
	}
	if string(span.From) >= string(span.To) {
		return nil
	}
	var branch []*State // Newest first.
	for parent := s.parent.Load(); parent != nil; s, parent = parent, parent.parent.Load() {
		branch = append(branch, s)
	}
	var (
		differs map[books.Key][]byte
		keys    []books.Key // Those of differs that are still to come.
	)
	// catchUp visits the differing records up to limit, or all if it is empty, and reports whether limit is one.
	catchUp := func(limit books.Key) (replaced bool, err error) {
		if differs == nil { // Only now has the store's scan fixed what it sees.
			differs = differences(branch, s, func(key books.Key) bool {
				return key > after && strings.HasPrefix(string(key), string(prefix))
			})
			keys = slices.Sorted(maps.Keys(differs))
		}
		for ; len(keys) > 0 && (limit == "" || keys[0] <= limit); keys = keys[1:] {
			if value := differs[keys[0]]; len(value) > 0 && !visit(keys[0], value) {
				return false, errEnough
			}
			replaced = keys[0] == limit
		}
		return replaced, nil
	}
	err := s.ledger.store.Scan(span, func(stored, value []byte) error {
		key := books.Key(stored[1:])
		replaced, err := catchUp(key)
		if err == nil && !replaced && !visit(key, value) {
			return errEnough
		}
		return err
	})
	if err == nil {
		_, err = catchUp("")
	}
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

// differences returns, as they are after a branch, the wanted records that the store may have otherwise.
// It argues as read does: branch was taken before the store was looked at, and later blocks are looked for after.
func differences(branch []*State, final *State, wanted func(books.Key) bool) map[books.Key][]byte {
	differs := map[books.Key][]byte{}
	take := func(s *State, way direction) {
		for i := range s.delta.Records() {
			if c := &s.delta.Records()[i]; wanted(c.Key) {
				if _, known := differs[c.Key]; !known {
					_, value := ends(&c.Change, way)
					differs[c.Key] = *value
				}
			}
		}
	}
	for _, s := range branch {
		take(s, forward)
	}
	for s := final.next.Load(); s != nil; s = s.next.Load() {
		take(s, backward)
	}
	return differs
}

const (
	// generationBytes bounds each half of the cache of records.
	generationBytes = 16 << 20
	// cachedBytes is what a record takes in the cache besides its key and value.
	cachedBytes = 80
)

// recordCache holds records as the store has them, absent ones too. When its young half is full, the old is dropped.
type recordCache struct {
	mu         sync.RWMutex
	young, old map[books.Key][]byte
	bytes      int // Of young.
	commits    uint64
}

func (c *recordCache) put(key books.Key, value []byte) {
	if before, ok := c.young[key]; ok {
		c.bytes += len(value) - len(before)
	} else {
		c.bytes += cachedBytes + len(key) + len(value)
	}
	if c.young == nil || c.bytes > generationBytes {
		c.young, c.old, c.bytes = map[books.Key][]byte{}, c.young, cachedBytes+len(key)+len(value)
	}
	c.young[key] = value
}

func (c *recordCache) update(d *eval.Delta) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.commits++
	for i := range d.Records() {
		c.put(d.Records()[i].Key, d.Records()[i].After)
	}
}

// loadRecord returns a record as of the last final block, or of the one being written.
func (l *Ledger) loadRecord(key books.Key) (value []byte, err error) {
	c := &l.records
	c.mu.RLock()
	value, young := c.young[key]
	known, commits := young, c.commits
	if !young {
		value, known = c.old[key]
	}
	c.mu.RUnlock()
	if young {
		return value, nil
	}
	if !known {
		value, _, err = l.store.Get(store.Records.Key([]byte(key)))
		if l.fork != nil && err == nil && len(value) == 0 {
			value, err = l.inheritRecord(key)
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil && c.commits == commits { // Otherwise it may be stale already.
		c.put(key, value)
	}
	return value, err
}
