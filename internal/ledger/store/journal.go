package store

import (
	"bytes"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
)

const (
	// A journal key is a round, then 0 and the start of a hash for a certificate, or a step for a ballot.
	journalTable Table = 'j'
	// journalSteps is how many ballots of a long round are kept.
	journalSteps = 32
)

// Journal is what agreement must remember of the rounds that are not final here. It implements
// replica.Journal, and is for one goroutine at a time.
type Journal struct {
	store   *Store
	entries []journalEntry
}

type journalEntry struct {
	key     []byte
	slot    base.Slot   // Step 0 for a certificate.
	block   base.Digest // Of a certificate.
	unsaved []byte      // The value, until it is written.
}

// Journal returns the store's journal.
func (s *Store) Journal() *Journal { return &Journal{store: s} }

// SaveCertified records a certified header, in place of any earlier certificate of that block.
func (j *Journal) SaveCertified(c block.Certified) error {
	hash := c.Hash()
	j.entries = append(j.entries, journalEntry{j.keyOf(c.Round, hash), base.Slot{Round: c.Round}, hash, c.Append(nil)})
	return nil
}

// keyOf numbers a round's blocks. A part of the hash would not do, as a leader could make two that share it.
func (j *Journal) keyOf(r base.Round, hash base.Digest) []byte {
	if i := slices.IndexFunc(j.entries, func(e journalEntry) bool { return e.block == hash }); i >= 0 {
		return j.entries[i].key
	}
	for n := uint64(0); ; n++ {
		key := journalTable.At(r, 0, n)
		if !slices.ContainsFunc(j.entries, func(e journalEntry) bool { return bytes.Equal(e.key, key) }) {
			return key
		}
	}
}

// SaveBallot records a ballot and the votes that were signed for it.
func (j *Journal) SaveBallot(b block.Ballot, votes []*block.Vote) error {
	j.entries = append(j.entries, journalEntry{
		key:     journalTable.At(b.Round, uint64(b.Step)),
		slot:    b.Slot,
		unsaved: block.AppendVotes(b.Append(nil), votes),
	})
	return nil
}

// Sync writes what was recorded, and deletes what no restart needs any more.
func (j *Journal) Sync() error {
	if len(j.entries) == 0 || j.entries[len(j.entries)-1].unsaved == nil {
		return nil
	}
	final, _ := j.store.Last()
	batch, latest, kept := j.store.NewBatch(), j.entries[len(j.entries)-1].slot, j.entries[:0]
	for _, e := range j.entries {
		superseded := e.slot.Round == latest.Round && e.slot.Step != 0 && latest.Step != base.StepFinal &&
			e.slot.Step < latest.Step && latest.Step-e.slot.Step > journalSteps
		switch obsolete := superseded || e.slot.Round <= final; {
		case obsolete && e.unsaved == nil:
			batch.Delete(e.key)
		case !obsolete:
			if e.unsaved != nil {
				batch.Set(e.key, e.unsaved)
			}
			e.unsaved = nil
			kept = append(kept, e)
		}
	}
	clear(j.entries[len(kept):])
	j.entries = kept
	return j.store.Write(batch)
}

// Load returns the certified headers after a round, the last ballot, and the votes of the last two rounds.
func (j *Journal) Load(after base.Round) (chain []block.Certified, last block.Ballot, votes []*block.Vote, err error) {
	j.entries = nil
	err = j.store.Scan(journalTable.Since(after+1), func(key, value []byte) error {
		r, entry := codec.NewReader(value), journalEntry{key: slices.Clone(key), slot: base.Slot{Round: RoundOf(key)}}
		if len(key) == len(journalTable.At(0, 0, 0)) {
			c := block.ReadCertified(r)
			chain, entry.block = append(chain, c), c.Hash()
		} else {
			ballot := block.ReadBallot(r)
			votes, entry.slot = append(votes, block.ReadVotes(r)...), ballot.Slot
			if last.Before(ballot.Slot) {
				last = ballot
			}
		}
		j.entries = append(j.entries, entry)
		if err := r.Done("the journal"); err != nil {
			return j.store.Damaged(err)
		}
		return nil
	})
	if err != nil {
		return nil, block.Ballot{}, nil, err
	}
	votes = slices.DeleteFunc(votes, func(v *block.Vote) bool { return v.Round+1 < last.Round })
	stale := j.store.NewBatch()
	stale.DeleteSpan(journalTable.Rounds(0, after+1))
	return chain, last, votes, j.store.WriteUnsynced(stale)
}
