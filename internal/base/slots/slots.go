// Package slots finds the place, in its owner's slice, of a 32-byte key. A map would do, but this
// takes a fifth of the memory, a new key is hashed once, and a search's first read can be made ahead.
// Among ten million accounts, the ledger takes a quarter more time with maps.
package slots

import (
	"hash/maphash"
	"math/bits"
)

// seed keeps senders from choosing keys that collide. No result depends on it.
var seed = maphash.MakeSeed()

// Hash places an address or an ID in this process's tables.
type Hash uint32

// HashOf returns a key's Hash.
func HashOf[K ~[32]byte](key *K) Hash { return Hash(maphash.Bytes(seed, (*key)[:])) }

// Absent is the place of nothing.
const Absent int32 = -1

// Slot holds a hash and then a place plus one. It is zero while it is free.
type Slot uint64

// For returns the slot of a key.
func For(hash Hash, place int) Slot { return Slot(hash)<<32 | Slot(place+1) }

// Hash returns the hash of the slot's key.
func (s Slot) Hash() Hash { return Hash(s >> 32) }

// Place returns where the slot's key is, or Absent.
func (s Slot) Place() int32 { return int32(uint32(s)) - 1 }

// Table probes linearly. The zero value is empty.
type Table struct{ slots []Slot }

// Reserve makes room for n keys in all.
func (t *Table) Reserve(n int) {
	if 2*n < len(t.slots) {
		return
	}
	old := t.slots
	t.slots = make([]Slot, 1<<bits.Len(uint(2*n)))
	for _, slot := range old {
		if slot != 0 {
			*t.Free(slot.Hash()) = slot
		}
	}
}

// Find returns the place with this hash that is accepts. If there is none, it returns Absent and
// the slot for one. The latest key can be removed by zeroing its slot.
func (t *Table) Find(hash Hash, is func(place int32) bool) (slot *Slot, place int32) {
	if len(t.slots) == 0 {
		return nil, Absent
	}
	mask := Hash(len(t.slots) - 1)
	for i := hash & mask; ; i = (i + 1) & mask {
		slot = &t.slots[i]
		if place = int32(uint32(*slot)) - 1; *slot == 0 || Hash(*slot>>32) == hash && is(place) {
			return slot, place
		}
	}
}

// Free returns the slot for a key that is new. Room must have been reserved.
func (t *Table) Free(hash Hash) *Slot {
	slot, _ := t.Find(hash, func(int32) bool { return false })
	return slot
}

// Home returns the first slot that a search reads. Room must have been reserved.
func (t *Table) Home(hash Hash) Slot { return t.slots[int(hash)&(len(t.slots)-1)] }

// All returns the slots, free ones too. Do not change them.
func (t *Table) All() []Slot { return t.slots }
