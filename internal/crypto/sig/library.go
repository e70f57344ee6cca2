package sig

import (
	"sync"
	"sync/atomic"

	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519/extra/cache"
)

const (
	// libraryCacheKeys take 14 MB.
	libraryCacheKeys = 8192
	// Expanding a key pays only if it is used again, so one stranger in admitOneIn is kept.
	admitOneIn = 4
)

// libraryKeys holds recent signers in the library's expanded form.
type libraryKeys struct {
	once      sync.Once
	lru       cache.Cache
	strangers atomic.Uint32
}

// recall returns nil for a key that is not kept.
func (k *libraryKeys) recall(pub *PublicKey) *ed25519.ExpandedPublicKey {
	k.once.Do(func() { k.lru = cache.NewLRUCache(libraryCacheKeys) })
	encoding := (*curve.CompressedEdwardsY)(pub)
	if key := k.lru.Get(encoding); key != nil || k.strangers.Add(1)%admitOneIn != 0 {
		return key
	}
	key, err := ed25519.NewExpandedPublicKey(pub[:])
	if err != nil {
		return nil // The batch refuses it.
	}
	k.lru.Put(encoding, key)
	return key
}

func verifyLibrary(entries []entry, keys *KeyCache) (bad []int) {
	v := ed25519.NewBatchVerifierWithCapacity(len(entries))
	var msg []byte
	for i := range entries {
		e := &entries[i]
		msg = e.appendMessage(msg[:0])
		var known *ed25519.ExpandedPublicKey
		if keys != nil {
			known = keys.library.recall(&e.pub)
		}
		if known != nil {
			v.AddExpandedWithOptions(known, msg, e.sig[:], rules)
		} else {
			v.ForceNoPublicKeyExpansion().AddWithOptions(e.pub[:], msg, e.sig[:], rules)
		}
	}
	_, valid := v.Verify(nil)
	for i, ok := range valid {
		if !ok {
			bad = append(bad, i)
		}
	}
	return bad
}
