package pool

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

const (
	// knownRounds is how long a group that is not pending can still be found by its short ID.
	knownRounds base.Round = 8
	// maxDropped and maxDroppedBytes bound each half of the memory of dropped payments.
	maxDropped      = 4096
	maxDroppedBytes = 1 << 20
)

// ShortID names a group in a proposal. Two groups can be made to share one, so whoever builds
// a payset from short IDs checks it against the header's root.
type ShortID [8]byte

// ShortIDOf returns the start of a group's Key.
func ShortIDOf(g *txn.Group) ShortID { return ShortID(g.Key[:]) }

// known holds groups whose signatures are good: all pending ones, and the latest others.
type known struct {
	groups   map[ShortID]*txn.Group
	others   []other // Oldest first.
	bytes    int     // Of others.
	maxBytes int
}

type other struct {
	group *txn.Group
	since base.Round
}

func (k *known) keepAWhile(g *txn.Group, now base.Round) {
	if short := ShortIDOf(g); k.groups[short] == nil {
		k.groups[short] = g
	}
	k.others, k.bytes = append(k.others, other{g, now}), k.bytes+len(g.Raw)
}

func (k *known) trim(now base.Round, isPending func(*txn.Group) bool) {
	for len(k.others) > 0 && (k.bytes > k.maxBytes || k.others[0].since+knownRounds < now) {
		g := k.others[0].group
		k.others[0], k.others, k.bytes = other{}, k.others[1:], k.bytes-len(g.Raw)
		if short := ShortIDOf(g); k.groups[short] == g && !isPending(g) {
			delete(k.groups, short)
		}
	}
}

// dropped remembers why payments left the pool without a block. When its young half is full,
// that becomes the old half.
type dropped struct {
	young, old map[txn.ID]drop
	bytes      int // Of young.
}

// drop has its own copy of the payment, so that it does not keep a whole request in memory.
type drop struct {
	raw   string
	cause error
}

func (d *dropped) add(g *txn.Group, cause error) {
	if d.young == nil || len(d.young) >= maxDropped || d.bytes >= maxDroppedBytes {
		d.young, d.old, d.bytes = map[txn.ID]drop{}, d.young, 0
	}
	for i := range g.Entries {
		d.young[g.Entries[i].ID] = drop{string(g.RawOf(i)), cause}
	}
	d.bytes += len(g.Raw)
}

func (d *dropped) get(id txn.ID) (drop, bool) {
	if found, ok := d.young[id]; ok {
		return found, true
	}
	found, ok := d.old[id]
	return found, ok
}
