package replay

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

const (
	// A slot is 22 bits of fingerprint, never all zero, and 10 that count rounds from the first.
	slotBytes = 4
	roundBits = 10
	maxRounds = 1 << roundBits

	pageSlots = 1024
	pageBytes = pageSlots * slotBytes
	// maxSlots makes a generation 16 MB. It is far more than a block has transactions.
	maxSlots = 4 << 20
)

// generation is a hash table, with linear probing, of the transactions in a run of rounds.
type generation struct {
	first, last base.Round // Its rounds.
	lastValid   Range      // Of its transactions.
	slots       uint64     // A power of two.
	count       uint64
	table       []byte // Nil once it is only on disk.
}

// Range is the rounds from Min to Max.
type Range struct{ Min, Max base.Round }

func newGeneration(first base.Round, lastValid Range, transactions uint64) *generation {
	slots := min(max(uint64(1)<<bits.Len64(transactions*4/3), pageSlots), maxSlots)
	return &generation{first: first, lastValid: lastValid, slots: slots, table: make([]byte, slots*slotBytes)}
}

func (g *generation) hasRoom(r base.Round, transactions int) bool {
	return r-g.first < maxRounds && g.count+uint64(transactions) <= g.slots*3/4
}

func fingerprint(hash uint64) uint32 { return max(uint32(hash>>(32+roundBits)), 1) }

func (g *generation) insert(hash uint64, r base.Round) {
	i := hash & (g.slots - 1)
	for binary.LittleEndian.Uint32(g.table[i*slotBytes:]) != 0 {
		i = (i + 1) & (g.slots - 1)
	}
	binary.LittleEndian.PutUint32(g.table[i*slotBytes:], fingerprint(hash)<<roundBits|uint32(r-g.first))
	g.count++
}

// probe appends the rounds of matching slots up to the first free one, and reports whether it met that.
func (g *generation) probe(slots []byte, hash uint64, rounds []base.Round) (_ []base.Round, done bool) {
	for want := fingerprint(hash); len(slots) >= slotBytes; slots = slots[slotBytes:] {
		slot := binary.LittleEndian.Uint32(slots)
		if slot == 0 {
			return rounds, true
		}
		if slot>>roundBits == want {
			rounds = append(rounds, g.first+base.Round(slot%maxRounds))
		}
	}
	return rounds, false
}

// inMemory appends the rounds that may have a transaction.
func (g *generation) inMemory(hash uint64, rounds []base.Round) []base.Round {
	rounds, done := g.probe(g.table[hash&(g.slots-1)*slotBytes:], hash, rounds)
	if !done {
		rounds, _ = g.probe(g.table, hash, rounds)
	}
	return rounds
}

// onDisk is inMemory for a generation that has spilled.
func (g *generation) onDisk(s *store.Store, hash uint64) (rounds []base.Round, err error) {
	slot, done := hash&(g.slots-1), false
	for range g.slots/pageSlots + 1 {
		found, err := s.View(g.pageKey(slot/pageSlots), func(page []byte) error {
			if len(page) != pageBytes {
				return g.damaged(s)
			}
			rounds, done = g.probe(page[slot%pageSlots*slotBytes:], hash, rounds)
			return nil
		})
		if err != nil || done {
			return rounds, err
		} else if !found {
			break
		}
		slot = (slot/pageSlots + 1) * pageSlots & (g.slots - 1)
	}
	return nil, g.damaged(s)
}

func (g *generation) damaged(s *store.Store) error {
	return s.Damaged(fmt.Errorf("the fingerprints of rounds %d to %d are incomplete", g.first, g.last))
}

func (g *generation) pageKey(page uint64) []byte { return store.Fingerprints.At(g.first, page) }

func (g *generation) pages() store.Span { return store.Fingerprints.Rounds(g.first, g.first+1) }

// save writes g, its description last. If a power cut loses that, g is rebuilt from the IDs.
func (g *generation) save(s *store.Store) error {
	w := s.NewBulk()
	for page := range g.slots / pageSlots {
		w.Set(g.pageKey(page), g.table[page*pageBytes:][:pageBytes])
	}
	var value []byte
	for _, field := range []uint64{uint64(g.last), uint64(g.lastValid.Min), uint64(g.lastValid.Max), g.slots, g.count} {
		value = codec.Append64(value, field)
	}
	w.Set(store.Generations.At(g.first), value)
	return w.Flush()
}

func decodeGeneration(first base.Round, value []byte) (*generation, error) {
	r := codec.NewReader(value)
	g := &generation{
		first: first, last: base.Round(r.Uint64()), lastValid: Range{base.Round(r.Uint64()), base.Round(r.Uint64())},
		slots: r.Uint64(), count: r.Uint64(),
	}
	if g.slots < pageSlots || g.slots > maxSlots || bits.OnesCount64(g.slots) != 1 {
		r.Fail(errors.New("has a size that no table has"))
	}
	return g, r.Done("a table of fingerprints")
}

// load brings a saved generation back into memory.
func (g *generation) load(s *store.Store) error {
	table := make([]byte, 0, g.slots*slotBytes)
	err := s.Scan(store.Span{From: g.pageKey(0), To: g.pageKey(g.slots / pageSlots)}, func(_, page []byte) error {
		table = append(table, page...)
		return nil
	})
	if err != nil {
		return err
	}
	if uint64(len(table)) != g.slots*slotBytes {
		return g.damaged(s)
	}
	g.table = table
	return nil
}
