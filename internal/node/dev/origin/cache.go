package origin

import (
	"bytes"
	"encoding/json"
	"errors"
	"sync"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// The cache's keys begin with a letter.
func accountKey(a base.Address) []byte { return append([]byte{'a'}, a[:]...) }
func blockKey(r base.Round) []byte     { return codec.Append64([]byte{'b'}, r) }
func listKey(prefix books.Key) []byte  { return []byte("l" + prefix) }
func recordKey(key books.Key) []byte   { return []byte("r" + key) }
func spareKey(id base.AppID) []byte    { return codec.Append64([]byte{'s'}, id) }

// What the cache has of a record begins with one of these.
const (
	isAbsent byte = iota
	isPresent
	isNamed // It is in a list that had no values.
)

// cache holds what has been read. It is apart from the fork's store, so that no revert makes it read again.
type cache struct {
	db *pebble.DB
	mu sync.Mutex // Held from looking at what is known until more is written.
}

// silent drops Pebble's remarks. A write that fails is the last thing that Pebble does, so that must show.
type silent struct{ pebble.Logger }

func (silent) Infof(string, ...any) {}

func openCache(disk vfs.FS, dir string) (*cache, error) {
	db, err := pebble.Open(dir, &pebble.Options{
		FS:                 disk,
		Logger:             silent{pebble.DefaultLogger},
		CacheSize:          4 << 20,
		MemTableSize:       1 << 20,
		FormatMajorVersion: pebble.FormatValueSeparation,
	})
	return &cache{db: db}, err
}

func (c *cache) get(key []byte) (value []byte, found bool, _ error) {
	value, held, err := c.db.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, false, nil
	} else if err != nil {
		return nil, false, err
	}
	defer held.Close()
	return bytes.Clone(value), true, nil
}

// record returns the value of one, as far as that is known.
func (c *cache) record(key books.Key) ([]byte, error) {
	entry, _, err := c.get(recordKey(key))
	if len(entry) < 2 {
		return nil, err
	}
	return entry[1:], nil
}

// knows reports whether a record has been read, or lies in a stretch of a list that lacked it.
func (c *cache) knows(key books.Key) (bool, error) {
	// The lists come first. What is written meanwhile then shows in the entry, and cannot pass for absent.
	isListed, err := c.isListed(key, key)
	if err != nil {
		return false, err
	}
	entry, found, err := c.get(recordKey(key))
	if found {
		return entry[0] != isNamed, nil
	}
	return isListed, err
}

// spare returns nil for an application that no list has had.
func (c *cache) spare(id base.AppID) (params *api.AppParams, _ error) {
	value, found, err := c.get(spareKey(id))
	if found {
		err = json.Unmarshal(value, &params)
	}
	return params, err
}

// progress is how far a list has been read.
type progress struct {
	// through is the last key so far. That of a whole list is after all keys.
	through books.Key
	// token asks for the next page.
	token string
}

var whole = progress{through: "\xff"}

func (c *cache) progress(prefix books.Key) (progress, error) {
	value, found, err := c.get(listKey(prefix))
	if !found {
		return progress{}, err
	}
	return progress{through: books.Key(value[1 : 1+value[0]]), token: string(value[1+value[0]:])}, nil
}

// isListed reports whether a list that has all keys with a prefix has been read up to a key.
func (c *cache) isListed(prefix, upTo books.Key) (bool, error) {
	shortest, longest := addressEnd, min(addressEnd, len(prefix))
	if books.Kind(prefix[0]) == books.KindBox {
		shortest, longest = idEnd, len(prefix)
	}
	for n := shortest; n <= longest; n++ {
		if p, err := c.progress(prefix[:n]); err != nil || p.through >= upTo {
			return err == nil, err
		}
	}
	return false, nil
}

// next returns the first key after one that has a prefix, and is known to have a record.
func (c *cache) next(prefix, after books.Key) (next books.Key, _ error) {
	it, err := c.db.NewIter(nil)
	if err != nil {
		return "", err
	}
	start := recordKey(prefix)
	valid := it.SeekGE(recordKey(max(prefix, after+"\x00")))
	for ; valid && next == "" && bytes.HasPrefix(it.Key(), start); valid = it.Next() {
		if it.Value()[0] != isAbsent {
			next = books.Key(it.Key()[1:])
		}
	}
	return next, it.Close()
}

// thing is an asset, an application, a holding, a local state or a box, as the ledger would keep it.
type thing struct {
	main books.Key
	// records is empty if there is no such thing.
	records map[books.Key][]byte
	// onlyNamed says that it exists, and that its records are yet to be read.
	onlyNamed bool
	// listing, unless it is empty, is the record that lists it under its creator.
	listing books.Key
}

// finding is what one reply has told.
type finding struct {
	address base.Address
	account *books.Account // Nil if it has told of none.
	things  []thing
	lists   map[books.Key]progress
	// spares are applications as their creator's lists had them, in case they are gone when they are wanted.
	spares []api.App
}

// keep writes in one step all that is news.
func (c *cache) keep(f finding) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	b := c.db.NewBatch()
	defer b.Close()
	// A batch without an index never fails to take a write.
	set := func(key, value []byte) { _ = b.Set(key, value, nil) }
	if _, found, err := c.get(accountKey(f.address)); err != nil {
		return err
	} else if !found && f.account != nil {
		set(accountKey(f.address), f.account.Append(nil))
	}
	for _, t := range f.things {
		if err := c.keepThing(t, set); err != nil {
			return err
		}
	}
	for _, app := range f.spares {
		params, err := json.Marshal(app.Params)
		if err != nil {
			return err
		}
		set(spareKey(app.ID), params)
	}
	for prefix, p := range f.lists {
		if old, err := c.progress(prefix); err != nil {
			return err
		} else if p.through > old.through {
			set(listKey(prefix), append(append([]byte{byte(len(p.through))}, p.through...), p.token...))
		}
	}
	return b.Commit(pebble.Sync)
}

func (c *cache) keepThing(t thing, set func(key, value []byte)) error {
	if known, err := c.knows(t.main); known || err != nil {
		return err
	}
	if t.onlyNamed {
		set(recordKey(t.main), []byte{isNamed})
		return nil
	}
	set(recordKey(t.main), []byte{isAbsent})
	// Its creator was read before it was made, and so does not count it.
	if isYounger, err := c.lacks(t.listing); isYounger || err != nil {
		return err
	}
	for key, value := range t.records {
		set(recordKey(key), append([]byte{isPresent}, value...))
	}
	return nil
}

// lacks reports whether a record is known not to exist.
func (c *cache) lacks(key books.Key) (bool, error) {
	if key == "" {
		return false, nil
	}
	if known, err := c.knows(key); !known {
		return false, err
	}
	value, err := c.record(key)
	return len(value) == 0, err
}
