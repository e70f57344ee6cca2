//go:build !purego

package sig

import (
	"slices"
	"sync"

	"github.com/allot-ledger/allot/internal/crypto/sig/ifma"
)

// minCached is the least batch that gains from known keys.
const minCached = 16

var (
	haveIFMA  = ifma.Supported()
	verifiers = sync.Pool{New: func() any { return new(ifma.Verifier) }}
)

type ifmaKeys = ifma.KeyCache

func verifyIFMA(entries []entry, cache *KeyCache) (bad []int) {
	v := verifiers.Get().(*ifma.Verifier)
	var known []*ifma.Key
	if cache != nil && len(entries) >= minCached {
		known = v.Recall(&cache.ifma, len(entries), func(i int) *[32]byte { return (*[32]byte)(&entries[i].pub) })
	}
	var buffer [maxChunk]uint16
	order := buffer[:0]
	add := func(i int, key *ifma.Key) {
		e := &entries[i]
		v.Add((*[32]byte)(&e.pub), key, (*[64]byte)(&e.sig), e.prefix, e.msg)
		order = append(order, uint16(i))
	}
	for i, key := range known {
		if key != nil {
			add(i, key)
		}
	}
	for i := range entries {
		if known == nil || known[i] == nil {
			add(i, nil)
		}
	}
	bad = v.Verify()
	verifiers.Put(v) // not deferred: after a panic it would not be empty
	for i := range bad {
		bad[i] = int(order[bad[i]])
	}
	slices.Sort(bad)
	return bad
}
