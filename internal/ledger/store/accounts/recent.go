package accounts

import (
	"encoding/binary"
	"runtime"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/slots"
)

// readAhead is the number of entries whose memory is read together, so that the reads overlap.
const readAhead = 32

// recent holds changes that are in the log and not yet in a run.
type recent struct {
	entries  []byte      // It only grows, so a Moment is a slice of it.
	latest   slots.Table // The offset there of each address's latest entry.
	accounts int
	next     Serial // Of the first record after these.
}

func newRecent(bytes, accounts int) *recent {
	r := &recent{entries: make([]byte, 0, bytes)}
	r.latest.Reserve(accounts)
	return r
}

// entryIn returns the entry that a slot names. Only the slot's place counts.
func (r *recent) entryIn(slot slots.Slot) entry { return firstEntry(r.entries[slot.Place():]) }

// slotOf returns an address's slot, or the free one that it would take.
func (r *recent) slotOf(hash slots.Hash, address *base.Address) *slots.Slot {
	slot, _ := r.latest.Find(hash, func(at int32) bool { return *entry(r.entries[at:]).address() == *address })
	return slot
}

func (r *recent) add(record []byte) {
	at := len(r.entries)
	if len(record) > cap(r.entries)-at {
		// The first set after a start begins empty, and append would copy it five times.
		r.entries = slices.Grow(r.entries, max(len(record), 2*at))
	}
	r.entries = append(r.entries, record...)
	for next := make([]slots.Slot, 0, readAhead); at < len(r.entries); next = next[:0] {
		r.latest.Reserve(r.accounts + readAhead)
		var read slots.Slot
		for at < len(r.entries) && len(next) < readAhead {
			e := firstEntry(r.entries[at:])
			hash := slots.HashOf(e.address())
			read += r.latest.Home(hash)
			next, at = append(next, slots.For(hash, at)), at+len(e)
		}
		runtime.KeepAlive(read)
		for _, slot := range next {
			place := r.slotOf(slot.Hash(), r.entryIn(slot).address())
			if *place == 0 {
				r.accounts++
			}
			*place = slot
		}
	}
}

func (r *recent) find(hash slots.Hash, address *base.Address) entry {
	if slot := *r.slotOf(hash, address); slot != 0 {
		return r.entryIn(slot)
	}
	return nil
}

// sorted returns a cursor over the latest entry of each address.
func (r *recent) sorted() cursor {
	order := make([]slots.Slot, 0, r.accounts) // With the start of each address for its hash.
	for _, slot := range r.latest.All() {
		if slot != 0 {
			prefix := binary.BigEndian.Uint32(r.entries[slot.Place():])
			order = append(order, slots.For(slots.Hash(prefix), int(slot.Place())))
		}
	}
	slices.Sort(order)
	for rest := order; len(rest) > 0; {
		alike := 1
		for alike < len(rest) && rest[alike].Hash() == rest[0].Hash() {
			alike++
		}
		slices.SortFunc(rest[:alike], func(a, b slots.Slot) int {
			return compare(r.entryIn(a).address(), r.entryIn(b).address())
		})
		rest = rest[alike:]
	}
	return func() (e entry, _ error) {
		if len(order)%readAhead == 0 {
			var read byte
			for _, next := range order[:min(len(order), readAhead)] {
				read += r.entries[next.Place()] + r.entries[int(next.Place())+addressBytes]
			}
			runtime.KeepAlive(read)
		}
		if len(order) > 0 {
			e, order = r.entryIn(order[0]), order[1:]
		}
		return e, nil
	}
}
