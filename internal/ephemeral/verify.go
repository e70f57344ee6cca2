package ephemeral

import (
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/codec"
	"github.com/allot-ledger/allot/internal/sig"
)

// cacheEntries bounds each of a Verifier's two generations of remembered certificates.
const cacheEntries = 1 << 16

// Claim says that Signature signs Message for Slot under Master.
type Claim struct {
	Master    sig.PublicKey
	Slot      base.Slot
	Message   []byte
	Signature []byte
}

// Verifier checks signatures, and remembers the certificates of ranges and rounds, which recur.
// It is safe for concurrent use.
type Verifier struct {
	network base.Digest
	engine  sig.Engine

	mu           sync.Mutex
	recent, aged map[base.Digest]struct{}
}

// NewVerifier returns a verifier for one network.
func NewVerifier(network base.Digest, engine sig.Engine) *Verifier {
	return &Verifier{network: network, engine: engine, recent: map[base.Digest]struct{}{}}
}

// Verify reports for each claim whether it is true. It checks them in one batch.
func (v *Verifier) Verify(claims []Claim) []bool {
	valid := make([]bool, len(claims))
	batch := sig.NewBatch(v.engine)
	var owners []int          // For each signature in the batch, its claim,
	var learned []base.Digest // and the name under which to remember it, if any.
	batched := map[base.Digest]bool{}
	var waiting []int // Claims that rest on a certificate which an earlier claim put in the batch.
	for i, c := range claims {
		if !inRange(c.Slot) {
			continue
		}
		p := path(c.Slot)
		if valid[i] = len(c.Signature) == len(p)*certBytes+len(sig.Signature{}); !valid[i] {
			continue
		}
		r, key := codec.NewReader(c.Signature), c.Master
		for depth := range p {
			certificate := r.Take(certBytes)
			child := sig.PublicKey(certificate)
			message := certificateMessage(v.network, p[:depth+1], child)
			var name base.Digest
			if depth+1 < len(p) {
				name = base.Hash("known key", key[:], certificate, message)
			}
			if batched[name] {
				waiting = append(waiting, i)
			} else if name.IsZero() || !v.knows(name) {
				batch.Add(key, sig.Signature(certificate[len(child):]), nil, message)
				owners, learned, batched[name] = append(owners, i), append(learned, name), !name.IsZero()
			}
			key = child
		}
		batch.Add(key, sig.Signature(r.Take(r.Len())), nil, c.Message)
		owners, learned = append(owners, i), append(learned, base.Digest{})
	}
	bad := batch.Verify()
	for _, b := range bad {
		valid[owners[b]], learned[b] = false, base.Digest{}
	}
	v.remember(learned)
	if len(bad) > 0 {
		// Rare: a shared certificate may be the bad one, so its other users are checked alone.
		for _, i := range waiting {
			valid[i] = valid[i] && v.Verify(claims[i : i+1])[0]
		}
	}
	return valid
}

func (v *Verifier) knows(name base.Digest) bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	if _, ok := v.aged[name]; ok {
		v.recent[name] = struct{}{}
		return true
	}
	_, ok := v.recent[name]
	return ok
}

func (v *Verifier) remember(names []base.Digest) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for _, name := range names {
		if !name.IsZero() {
			v.recent[name] = struct{}{}
		}
	}
	if len(v.recent) >= cacheEntries {
		v.recent, v.aged = map[base.Digest]struct{}{}, v.recent
	}
}
