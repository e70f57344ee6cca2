package accounts

import (
	"encoding/binary"
	"math/bits"
	"runtime"
	"slices"
	"sort"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/slots"
)

// Among many accounts a lookup is mostly waiting for memory. So each step below is taken for all
// of a call's addresses before the next, and their waits overlap.

// lookup is the search for one address.
type lookup struct {
	address *base.Address
	index   int // Among the caller's.
	hash    slots.Hash
	filter  filterHash
	entry   entry // Nil until it is found.

	// In the run at hand: whether its filter passes the address, and the last page that can have it.
	passes bool
	page   int
}

type page [pageBytes]byte

type search struct {
	lookups []lookup
	buffer  page
}

var searches = sync.Pool{New: func() any { return new(search) }}

// View calls use, in any order, for each address that has an account. The value is good until it returns.
func (t *Table) View(addresses []base.Address, use func(i int, value []byte) error) (err error) {
	s := searches.Get().(*search)
	defer searches.Put(s)
	s.lookups = s.lookups[:0]
	for i := range addresses {
		s.lookups = append(s.lookups, lookup{
			address: &addresses[i],
			index:   i,
			hash:    slots.HashOf(&addresses[i]),
			filter:  filterHashOf(&addresses[i]),
		})
	}
	defer clear(s.lookups)
	deliver := func(l *lookup) error {
		if len(l.entry.value()) == 0 {
			return nil
		}
		return use(l.index, l.entry.value())
	}
	runs := t.searchRecent(s.lookups)
	defer release(runs)
	for i := range s.lookups {
		if l := &s.lookups[i]; l.entry != nil && err == nil {
			err = deliver(l)
		}
	}
	open := s.lookups
	for _, r := range slices.Backward(runs) {
		open = slices.DeleteFunc(open, func(l lookup) bool { return l.entry != nil })
		r.locate(open)
		for i := 0; i < len(open) && err == nil; i++ {
			if l := &open[i]; l.passes {
				if l.entry, err = r.find(l.address, l.page, &s.buffer); l.entry != nil {
					err = deliver(l)
				}
			}
		}
	}
	return err
}

// searchRecent returns the runs that go with what it has searched, held.
func (t *Table) searchRecent(lookups []lookup) []*run {
	t.mu.RLock()
	defer t.mu.RUnlock()
	for _, r := range slices.Backward(t.recent) {
		var read slots.Slot
		for i := range lookups {
			read += r.latest.Home(lookups[i].hash)
		}
		runtime.KeepAlive(read)
		for i := range lookups {
			if l := &lookups[i]; l.entry == nil {
				l.entry = r.find(l.hash, l.address)
			}
		}
	}
	return hold(t.runs)
}

func prefixOf(address *base.Address) uint64 { return binary.BigEndian.Uint64(address[:]) }

func (r *run) prefix(page int) uint64 { return binary.BigEndian.Uint64(r.prefixes[page*prefixBytes:]) }

// locate sets passes and page.
func (r *run) locate(lookups []lookup) {
	for i := range lookups {
		lookups[i].passes, lookups[i].page = r.filter.passes(lookups[i].filter), 0
	}
	// Binary searches in step, and without a branch on what they read.
	for size := int(r.Pages); size > 1; size -= size / 2 {
		for i := range lookups {
			if l := &lookups[i]; l.passes {
				_, before := bits.Sub64(prefixOf(l.address), r.prefix(l.page+size/2), 0)
				l.page += size / 2 & (int(before) - 1)
			}
		}
	}
}

// find returns an address's entry, in buffer, or nil. No page after high has it.
func (r *run) find(address *base.Address, high int, buffer *page) (entry, error) {
	low, prefix := high, prefixOf(address)
	if r.prefix(high) == prefix { // Anyone can pay addresses that begin alike, so this too is a binary search.
		low = max(0, sort.Search(high, func(i int) bool { return r.prefix(i) >= prefix })-1)
	}
	for low <= high {
		number := (low + high + 1) / 2
		if err := r.read(buffer[:], number); err != nil {
			return nil, err
		}
		entries, err := r.entriesOf(buffer[:], number)
		if err != nil {
			return nil, err
		}
		switch rest := skipTo(entries, address); {
		case len(rest) == 0:
			low = number + 1
		case *firstEntry(rest).address() == *address:
			return firstEntry(rest), nil
		case len(rest) == len(entries):
			high = number - 1
		default:
			return nil, nil
		}
	}
	return nil, nil
}
