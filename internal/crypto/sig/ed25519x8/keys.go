//go:build amd64 && !purego

package ed25519x8

import (
	"hash/maphash"
	"runtime"
	"slices"
	"sync"
)

const (
	// The cache holds 16,384 keys, in 3 MB.
	cacheSets, cacheWays = 2048, 8
	// sightingBits remember the last cacheSets·cacheWays strangers, with few mistakes.
	sightingBits = 1 << 20
)

// Key is a public key A that has passed every rule for keys, decoded, with [2^128]A beside it.
// That spares a signature one of its two square roots, and a batch the upper half of its scalars.
type Key struct {
	encoding [32]byte
	words    [4][len(element{})]uint64 // The x and y of A, and then of its multiple.
}

// KeyCache remembers the keys of those who sign often. It changes no verdict. Preparing a key
// costs about as much as verifying with it, so that waits until it is seen again.
// It is safe for concurrent use, and the zero value is empty.
type KeyCache struct {
	mu sync.Mutex
	*keyTable
}

type keyTable struct {
	keys      [cacheSets][cacheWays]Key
	tags      [cacheSets][cacheWays]uint16 // Zero where there is no key.
	sightings [sightingBits / 64]uint64
	sighted   int
	stored    int
}

// cacheSeed keeps signers from choosing keys that push out others.
var cacheSeed = maphash.MakeSeed()

type keyHash uint64

func hashOf(encoding *[32]byte) keyHash { return keyHash(maphash.Bytes(cacheSeed, encoding[:])) }

func (h keyHash) set() int    { return int(h % cacheSets) }
func (h keyHash) tag() uint16 { return max(uint16(h>>48), 1) }

// recall is room for Recall.
type recall struct {
	hashes []keyHash
	keys   []Key
	found  []*Key
	again  []int
}

// Recall returns the Key of each of n encodings, or nil where it has none. They are good until the next call.
func (v *Verifier) Recall(c *KeyCache, n int, encoding func(i int) *[32]byte) []*Key {
	r := &v.recall
	r.hashes, r.keys, r.found = resize(r.hashes, n), resize(r.keys, n), resize(r.found, n)
	for i := range n {
		r.keys[i].encoding, r.hashes[i] = *encoding(i), hashOf(encoding(i))
	}
	c.find(r)
	for some := range slices.Chunk(r.again, lanes) {
		var keys [lanes]*Key
		for lane, i := range some {
			keys[lane] = &r.keys[i]
		}
		valid := v.prepare(keys[:len(some)])
		for lane, i := range some {
			if valid.has(lane) {
				r.found[i] = keys[lane]
				c.store(keys[lane], r.hashes[i])
			}
		}
	}
	return r.found
}

// find fills in the keys that the cache has, and lists those that it lacks but has seen.
func (c *KeyCache) find(r *recall) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.keyTable == nil {
		c.keyTable = new(keyTable)
	}
	// Short loops first, whose reads of memory overlap.
	var read uint64
	for _, h := range r.hashes {
		read += uint64(c.tags[h.set()][0])
	}
	for i, h := range r.hashes {
		r.found[i] = c.tagged(h)
	}
	for _, k := range r.found {
		if k != nil {
			read += uint64(k.encoding[0]) + k.words[1][0] + k.words[3][0]
		}
	}
	runtime.KeepAlive(read)
	r.again = r.again[:0]
	for i, k := range r.found {
		if k != nil && k.encoding == r.keys[i].encoding {
			r.keys[i], r.found[i] = *k, &r.keys[i]
			continue
		}
		r.found[i] = nil
		if c.sight(r.hashes[i]) {
			r.again = append(r.again, i)
		}
	}
}

func (t *keyTable) tagged(h keyHash) *Key {
	if way := slices.Index(t.tags[h.set()][:], h.tag()); way >= 0 {
		return &t.keys[h.set()][way]
	}
	return nil
}

// sight notes a stranger, and reports whether it may have been seen lately.
func (t *keyTable) sight(h keyHash) bool {
	word, bit := &t.sightings[h>>16%sightingBits/64], uint64(1)<<(h>>16%64)
	if *word&bit != 0 {
		return true
	}
	t.sighted++
	if t.sighted%(cacheSets*cacheWays) == 0 {
		clear(t.sightings[:])
	}
	*word |= bit
	return false
}

func (c *KeyCache) store(k *Key, h keyHash) {
	c.mu.Lock()
	defer c.mu.Unlock()
	tags := c.tags[h.set()][:]
	way := slices.Index(tags, h.tag())
	if way < 0 {
		way = slices.Index(tags, 0)
	}
	c.stored++
	if way < 0 {
		way = c.stored % cacheWays
	}
	tags[way], c.keys[h.set()][way] = h.tag(), *k
}

// prepare fills in up to eight keys from their encodings, and returns the lanes of the valid ones.
func (v *Verifier) prepare(keys []*Key) laneSet {
	v.makeScratch()
	var encodings [lanes][32]byte
	for lane, k := range keys {
		encodings[lane] = k.encoding
	}
	d, near, far := &v.decoder, &v.p, &v.q
	valid := d.decode([2]*point{near, far}, [2]*[lanes][32]byte{&encodings, &encodings})[0] &^ d.smallOrder(near)
	pointDouble(far, shortBits)
	d.normalize(far)
	for lane, k := range keys {
		for i, e := range [...]*element{&near.x, &near.y, &far.x, &far.y} {
			for limb := range e {
				k.words[i][limb] = e[limb][lane]
			}
		}
	}
	return valid
}

// putInLane copies a key to one lane of a group, and leaves Z and T to setAffine.
func (k *Key) putInLane(g *group, lane int) {
	for i, e := range [...]*element{&g.points[key].x, &g.points[key].y, &g.far.x, &g.far.y} {
		for limb := range e {
			e[limb][lane] = k.words[i][limb]
		}
	}
}
