package replay

import (
	"encoding/binary"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

const lifeBytes = 4

// Record is what replay protection keeps of a block that has transactions.
type Record struct {
	Round base.Round
	IDs   []txn.ID
	// Lives holds, in four bytes for each ID, the rounds from Round to its last valid one.
	Lives []byte
}

// RecordOf returns a block's record.
func RecordOf(k *block.Block) Record {
	n := k.Payset.Len()
	r := Record{k.Round, make([]txn.ID, 0, n), make([]byte, 0, n*lifeBytes)}
	for _, g := range k.Payset {
		for i := range g.Entries {
			r.IDs = append(r.IDs, g.Entries[i].ID)
			r.Lives = binary.BigEndian.AppendUint32(r.Lives, uint32(g.Entries[i].LastValid-k.Round))
		}
	}
	return r
}

func (r Record) lastValid() Range {
	least, most := ^uint32(0), uint32(0)
	for life := range slices.Chunk(r.Lives, lifeBytes) {
		n := binary.BigEndian.Uint32(life)
		least, most = min(least, n), max(most, n)
	}
	return Range{r.Round + base.Round(least), r.Round + base.Round(most)}
}

// Key returns the key of Lives in the table Expiries. It ends in the last round in which any of
// the transactions is valid, so that a scan can pass over a dead block without reading its value.
func (r Record) Key() []byte { return store.Expiries.At(r.Round, uint64(r.lastValid().Max)) }

// Expiry returns the last valid round in a Key.
func Expiry(key []byte) base.Round { return base.Round(binary.BigEndian.Uint64(key[len(key)-8:])) }

// Live filters the stored values of a round's IDs and Lives, in place, to the transactions that are
// still valid after round now.
func Live(r base.Round, ids, lives []byte, now base.Round) (liveIDs, liveLives []byte) {
	const idBytes = len(txn.ID{})
	liveIDs, liveLives = ids[:0], lives[:0]
	for i := range min(len(ids)/idBytes, len(lives)/lifeBytes) {
		if life := lives[i*lifeBytes:][:lifeBytes]; r+base.Round(binary.BigEndian.Uint32(life)) > now {
			liveIDs, liveLives = append(liveIDs, ids[i*idBytes:][:idBytes]...), append(liveLives, life...)
		}
	}
	return liveIDs, liveLives
}

// Prune deletes the records whose transactions all expired before round first.
func Prune(s *store.Store, first base.Round) error {
	w := s.NewBulk()
	// Runs of dead rounds go as spans, which free the disk sooner than single keys do.
	var run Range
	endRun := func() {
		w.DeleteSpan(store.Expiries.Rounds(run.Min, run.Max))
		w.DeleteSpan(store.IDs.Rounds(run.Min, run.Max))
	}
	err := s.ScanKeys(store.Expiries.Rounds(0, first), func(key []byte) error {
		if next := store.RoundOf(key) + 1; Expiry(key) < first {
			run.Max = next
		} else {
			endRun()
			run = Range{next, next}
		}
		return nil
	})
	if err != nil {
		return err
	}
	endRun()
	return w.Flush()
}
