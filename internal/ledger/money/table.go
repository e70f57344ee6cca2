package money

import (
	"hash/maphash"
	"math/bits"
)

// tableSeed keeps senders from choosing keys that collide. No result depends on it.
var tableSeed = maphash.MakeSeed()

// table finds the place, in its owner's slice, of a 32-byte key. A map would do, but this takes
// a fifth of the memory, so that a full block's fits in the CPU's cache, and a new key is hashed once.
//
// A slot holds 32 bits of hash and then the place plus one. Probing is linear.
type table struct{ slots []uint64 }

// Hash places an address or an ID in this process's tables.
type Hash uint32

// HashOf returns a key's Hash.
func HashOf[K ~[32]byte](key *K) Hash { return Hash(maphash.Bytes(tableSeed, (*key)[:])) }

// reserve makes room for n keys in all.
func (t *table) reserve(n int) {
	if 2*n < len(t.slots) {
		return
	}
	old := t.slots
	t.slots = make([]uint64, 1<<bits.Len(uint(2*n)))
	for _, slot := range old {
		if slot != 0 {
			at, _ := t.find(Hash(slot>>32), func(int32) bool { return false })
			*at = slot
		}
	}
}

// find returns the place with this hash that is accepts. If there is none, it returns absent and
// the slot for one. The latest key can be removed by zeroing its slot.
func (t *table) find(hash Hash, is func(place int32) bool) (slot *uint64, place int32) {
	if len(t.slots) == 0 {
		return nil, absent
	}
	mask := Hash(len(t.slots) - 1)
	for i := hash & mask; ; i = (i + 1) & mask {
		slot = &t.slots[i]
		if place = int32(uint32(*slot)) - 1; *slot == 0 || Hash(*slot>>32) == hash && is(place) {
			return slot, place
		}
	}
}

// absent is the place of nothing.
const absent int32 = -1

func slotFor(hash Hash, place int) uint64 { return uint64(hash)<<32 | uint64(place+1) }
