package pool

import "github.com/allot-ledger/allot/internal/chain/txn"

// maxDropped and maxDroppedBytes bound each half of the memory of dropped transactions.
const (
	maxDropped      = 4096
	maxDroppedBytes = 1 << 20
)

// dropped remembers why transactions left the pool without a block. When its young half is full,
// that becomes the old half.
type dropped struct {
	young, old map[txn.ID]drop
	bytes      int // Of young.
}

// drop has its own copy of the transaction, so that it does not keep a whole request in memory.
type drop struct {
	raw   string
	cause error
}

func (d *dropped) add(g *txn.Group, cause error) {
	if d.young == nil || len(d.young) >= maxDropped || d.bytes >= maxDroppedBytes {
		d.young, d.old, d.bytes = map[txn.ID]drop{}, d.young, 0
	}
	for i := range g.Entries {
		d.young[g.Entries[i].ID] = drop{raw: string(g.RawOf(i)), cause: cause}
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
