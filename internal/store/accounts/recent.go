package accounts

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"runtime"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
)

// readAhead is the number of entries whose memory is read together, so that the reads overlap.
const readAhead = 32

// seed keeps senders from choosing addresses that collide.
var seed = maphash.MakeSeed()

func hashOf(address *base.Address) uint32 { return uint32(maphash.Bytes(seed, address[:])) }

// recent holds changes that are in the log and not yet in a run.
type recent struct {
	entries []byte // It only grows, so a snapshot is a slice of it.
	// slots find each address's latest entry, with fewer waits for memory than a map. Each is 0, or
	// 32 bits of hash and then the entry's offset plus one. Probing is linear.
	slots    []uint64
	accounts int
	next     Serial // Of the first record after these.
}

func newRecent(bytes, accounts int) *recent {
	r := &recent{entries: make([]byte, 0, bytes)}
	r.reserve(accounts)
	return r
}

func (r *recent) reserve(accounts int) {
	if 2*accounts < len(r.slots) {
		return
	}
	old := r.slots
	r.slots = make([]uint64, 1<<bits.Len(uint(2*accounts)))
	for _, slot := range old {
		if slot != 0 {
			*r.slotOf(uint32(slot>>32), nil) = slot
		}
	}
}

// entryIn returns the entry whose offset plus one is in the lower half of a word.
func (r *recent) entryIn(slot uint64) entry { return firstEntry(r.entries[uint32(slot)-1:]) }

// slotOf returns an address's slot, or the free one that it would take. A nil address is a new one.
func (r *recent) slotOf(hash uint32, address *base.Address) *uint64 {
	for i := hash; ; i++ {
		slot := &r.slots[int(i)&(len(r.slots)-1)]
		if *slot == 0 || uint32(*slot>>32) == hash && address != nil && *r.entryIn(*slot).address() == *address {
			return slot
		}
	}
}

func (r *recent) add(record []byte) {
	at := len(r.entries)
	r.entries = append(r.entries, record...)
	for slots := make([]uint64, 0, readAhead); at < len(r.entries); slots = slots[:0] {
		r.reserve(r.accounts + readAhead)
		var read uint64
		for at < len(r.entries) && len(slots) < readAhead {
			e := firstEntry(r.entries[at:])
			hash := hashOf(e.address())
			read += r.home(hash)
			slots, at = append(slots, uint64(hash)<<32|uint64(at+1)), at+len(e)
		}
		runtime.KeepAlive(read)
		for _, slot := range slots {
			place := r.slotOf(uint32(slot>>32), r.entryIn(slot).address())
			if *place == 0 {
				r.accounts++
			}
			*place = slot
		}
	}
}

// home returns the first slot that a search reads.
func (r *recent) home(hash uint32) uint64 { return r.slots[int(hash)&(len(r.slots)-1)] }

func (r *recent) find(hash uint32, address *base.Address) entry {
	if slot := *r.slotOf(hash, address); slot != 0 {
		return r.entryIn(slot)
	}
	return nil
}

// sorted returns a cursor over the latest entry of each address.
func (r *recent) sorted() cursor {
	order := make([]uint64, 0, r.accounts) // The start of an address, and then as in its slot.
	for _, slot := range r.slots {
		if slot != 0 {
			order = append(order, uint64(binary.BigEndian.Uint32(r.entries[uint32(slot)-1:]))<<32|uint64(uint32(slot)))
		}
	}
	slices.Sort(order)
	for rest := order; len(rest) > 0; {
		alike := 1
		for alike < len(rest) && rest[alike]>>32 == rest[0]>>32 {
			alike++
		}
		slices.SortFunc(rest[:alike], func(a, b uint64) int { return compare(r.entryIn(a).address(), r.entryIn(b).address()) })
		rest = rest[alike:]
	}
	return func() (e entry, _ error) {
		if len(order)%readAhead == 0 {
			var read byte
			for _, next := range order[:min(len(order), readAhead)] {
				read += r.entries[uint32(next)-1] + r.entries[int(uint32(next))-1+addressBytes]
			}
			runtime.KeepAlive(read)
		}
		if len(order) > 0 {
			e, order = r.entryIn(order[0]), order[1:]
		}
		return e, nil
	}
}
