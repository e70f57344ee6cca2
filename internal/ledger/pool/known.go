package pool

import (
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// knownRounds is how long a group that is not pending can still be found by its short ID.
const knownRounds base.Round = 8

// ShortID names a group in a proposal. Two groups can be made to share one, so whoever builds
// a payset from short IDs checks it against the header's root.
type ShortID [8]byte

// ShortIDOf returns the start of a group's Key.
func ShortIDOf(g *txn.Group) ShortID { return ShortID(g.Key[:]) }

// known holds groups whose signatures are good: all pending ones, and the latest others.
// It has a lock of its own, under which no program runs, since a vote waits for the block that is made from it.
type known struct {
	mu       sync.Mutex
	groups   map[ShortID]knownGroup
	others   []other // Oldest first.
	bytes    int     // Of others.
	maxBytes int
	round    base.Round // Of the pool's head.
}

type knownGroup struct {
	*txn.Group
	pending bool
}

type other struct {
	group *txn.Group
	since base.Round
}

func (k *known) find(short ShortID) *txn.Group {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.groups[short].Group
}

// markTwin spares a group the check of its signatures, if the same bytes have passed it.
func (k *known) markTwin(g *txn.Group) {
	if twin := k.find(ShortIDOf(g)); twin != nil && twin.Key == g.Key {
		g.MarkVerified()
	}
}

func (k *known) keepPending(g *txn.Group) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.groups[ShortIDOf(g)] = knownGroup{Group: g, pending: true}
}

// keepAWhile takes a group that is not pending, or is no longer.
func (k *known) keepAWhile(g *txn.Group) {
	k.mu.Lock()
	defer k.mu.Unlock()
	short := ShortIDOf(g)
	if holder := k.groups[short].Group; holder == nil || holder == g {
		k.groups[short] = knownGroup{Group: g}
	}
	k.others = append(k.others, other{group: g, since: k.round})
	k.bytes += len(g.Raw)
	k.trim()
}

func (k *known) moveTo(round base.Round, maxBytes int) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.round, k.maxBytes = round, maxBytes
	k.trim()
}

func (k *known) trim() {
	for len(k.others) > 0 && (k.bytes > k.maxBytes || k.others[0].since+knownRounds < k.round) {
		oldest := k.others[0].group
		k.others[0] = other{}
		k.others = k.others[1:]
		k.bytes -= len(oldest.Raw)
		if short := ShortIDOf(oldest); k.groups[short] == (knownGroup{Group: oldest}) {
			delete(k.groups, short)
		}
	}
}

// Find returns a verified group that is pending, or was lately refused or put in a block; or nil.
func (p *Pool) Find(short ShortID) *txn.Group { return p.known.find(short) }

// FindAll is Find for each of a proposal's short IDs.
func (p *Pool) FindAll(shorts []ShortID) []*txn.Group {
	groups := make([]*txn.Group, len(shorts))
	p.known.mu.Lock()
	defer p.known.mu.Unlock()
	for i, short := range shorts {
		groups[i] = p.known.groups[short].Group
	}
	return groups
}

// Verify checks the signatures of a proposal's groups and remembers those that pass, so that they are not checked
// again when gossip brings them. It admits none, and so does not wait for the pool's lock.
func (p *Pool) Verify(groups ...*txn.Group) {
	errs := p.checkForms(groups)
	for _, g := range groups {
		p.known.markTwin(g)
	}
	p.verifier.verify(groups, errs)
	for i, g := range groups {
		if errs[i] == nil {
			p.known.keepAWhile(g)
		}
	}
}
