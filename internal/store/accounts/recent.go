package accounts

import (
	"encoding/binary"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
)

// recent holds changes that are in the log and not yet in a run.
type recent struct {
	entries []byte                  // It only grows, so a snapshot is a slice of it.
	latest  map[base.Address]uint32 // Where in entries.
	next    Serial                  // Of the first record after these.
}

func newRecent(bytes, accounts int) *recent {
	return &recent{entries: make([]byte, 0, bytes), latest: make(map[base.Address]uint32, accounts)}
}

func (r *recent) add(record []byte) {
	at := len(r.entries)
	for r.entries = append(r.entries, record...); at < len(r.entries); {
		e := firstEntry(r.entries[at:])
		r.latest[*e.address()] = uint32(at)
		at += len(e)
	}
}

func (r *recent) find(address *base.Address) entry {
	if at, ok := r.latest[*address]; ok {
		return firstEntry(r.entries[at:])
	}
	return nil
}

// sorted returns a cursor over the latest entry of each address.
func (r *recent) sorted() cursor {
	order := make([]uint64, 0, len(r.latest)) // The start of an address, and then its place.
	for address, at := range r.latest {
		order = append(order, uint64(binary.BigEndian.Uint32(address[:]))<<32|uint64(at))
	}
	at := func(packed uint64) entry { return firstEntry(r.entries[uint32(packed):]) }
	slices.SortFunc(order, func(a, b uint64) int {
		switch {
		case a>>32 == b>>32:
			return compare(at(a).address(), at(b).address())
		case a < b:
			return -1
		}
		return 1
	})
	return func() (e entry, _ error) {
		if len(order) > 0 {
			e, order = at(order[0]), order[1:]
		}
		return e, nil
	}
}
