//go:build !purego

package sig

import (
	"slices"
	"sync"

	"github.com/allot-ledger/allot/internal/crypto/sig/ed25519x8"
)

// minCached is the least batch that gains from known keys.
const minCached = 16

var (
	laneInstructions         = ed25519x8.Instructions()
	minSignatures, minProofs = ed25519x8.Fewest()
	verifiers                = sync.Pool{New: func() any { return new(ed25519x8.Verifier) }}
)

type lanesKeys = ed25519x8.KeyCache

// acceptProofs fills in the verdicts of the valid ones among up to eight proofs.
func acceptProofs(claims []VRFClaim, verdicts []VRFVerdict) {
	proofs := make([]ed25519x8.Proof, 0, proofLanes)
	for _, c := range claims {
		proofs = append(proofs, ed25519x8.Proof{Key: c.Key, Pi: c.Proof, Message: c.Message})
	}
	v := verifiers.Get().(*ed25519x8.Verifier)
	v.VerifyProofs(proofs, func(i int, beta [32]byte) { verdicts[i] = VRFVerdict{beta, true} })
	verifiers.Put(v)
}

func verifyLanes(entries []entry, cache *KeyCache) (bad []int) {
	v := verifiers.Get().(*ed25519x8.Verifier)
	var known []*ed25519x8.Key
	if cache != nil && len(entries) >= minCached {
		known = v.Recall(&cache.lanes, len(entries), func(i int) *[32]byte { return (*[32]byte)(&entries[i].pub) })
	}
	var buffer [maxChunk]uint16
	order := buffer[:0]
	add := func(i int, key *ed25519x8.Key) {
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
