package ephemeral

import (
	"iter"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/crypto/sig"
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

// link is one of the signatures on the way from a master to a message.
type link struct {
	key       sig.PublicKey
	signature sig.Signature
	message   []byte
	name      base.Digest // Zero unless it is a certificate that recurs.
}

// links yields a claim's signatures from the master down, or none if it has the wrong shape.
func (v *Verifier) links(c Claim) iter.Seq[link] {
	return func(yield func(link) bool) {
		if !inRange(c.Slot) {
			return
		}
		p := path(c.Slot)
		if len(c.Signature) != len(p)*certBytes+len(sig.Signature{}) {
			return
		}
		r, key := codec.NewReader(c.Signature), c.Master
		for depth := range p {
			certificate := r.Take(certBytes)
			child := sig.PublicKey(certificate)
			l := link{
				key:       key,
				signature: sig.Signature(certificate[len(child):]),
				message:   certificateMessage(v.network, p[:depth+1], child),
			}
			if depth+1 < len(p) {
				l.name = base.Hash("known key", key[:], certificate, l.message)
			}
			if !yield(l) {
				return
			}
			key = child
		}
		yield(link{key: key, signature: sig.Signature(r.Take(r.Len())), message: c.Message})
	}
}

// VerifyDoubtful is Verify for a claim that anyone can forge without being dropped for it.
// It stops at the first bad signature, so a forgery costs one or two where a batch would check up to 51.
func (v *Verifier) VerifyDoubtful(c Claim) (valid bool) {
	for l := range v.links(c) {
		if !l.name.IsZero() && v.knows(l.name) {
			continue
		}
		if valid = sig.Verify(l.key, l.message, l.signature); !valid {
			return false
		}
		v.remember([]base.Digest{l.name})
	}
	return valid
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
		for l := range v.links(c) {
			valid[i] = true
			if batched[l.name] {
				waiting = append(waiting, i)
			} else if l.name.IsZero() || !v.knows(l.name) {
				batch.Add(l.key, l.signature, nil, l.message)
				owners, learned, batched[l.name] = append(owners, i), append(learned, l.name), !l.name.IsZero()
			}
		}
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
