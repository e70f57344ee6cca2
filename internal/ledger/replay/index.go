// Package replay finds the final block that holds a transaction, in about five bytes of memory each.
//
// The store keeps each block's IDs as one record. An Index keeps a 22-bit fingerprint of each ID
// with its round, and confirms a match against that record. Fingerprints are keyed with a secret
// of this node, so that nobody can make transactions that collide. They are grouped into generations
// of consecutive rounds. A transaction is in no block before its first valid round, so old
// generations are seldom asked, and those that do not fit in memory stay on disk.
package replay

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

const (
	// RecentRounds is the number of rounds for which a transaction is found even if it has expired.
	RecentRounds base.Round = 1000
	// DefaultMemoryBytes holds twelve million transactions.
	DefaultMemoryBytes = 64 << 20
	// graceRounds lets a state that is a little behind the last final one still ask.
	graceRounds base.Round = 128
	// growth is the factor by which a generation outgrows one that filled up.
	growth = 8
)

var secretKey = store.Meta.Key([]byte("fingerprint key"))

// Index is safe for concurrent use, with one caller of Add at a time.
type Index struct {
	store       *store.Store
	secret      [4]uint64
	memoryBytes uint64

	// dropMu is shared while spilled generations are read, and keeps them on disk meanwhile.
	dropMu sync.RWMutex

	mu          sync.RWMutex
	generations []*generation // Oldest first.
	open        *generation   // The last, if it is not saved yet and still takes transactions.
}

// Open loads the index of a store whose last final round is final. No transaction is valid for
// more than maxValidity rounds.
func Open(s *store.Store, final, maxValidity base.Round, memoryBytes uint64) (*Index, error) {
	x := &Index{store: s, memoryBytes: memoryBytes}
	if err := x.loadSecret(); err != nil {
		return nil, err
	}
	next := final.Back(maxValidity + RecentRounds)
	err := s.Scan(store.Generations.All(), func(key, value []byte) error {
		g, err := decodeGeneration(store.RoundOf(key), value)
		if err != nil {
			return s.Damaged(err)
		}
		x.generations, next = append(x.generations, g), max(next, g.last+1)
		return nil
	})
	if err != nil {
		return nil, err
	}
	err = s.ScanKeys(store.Expiries.Since(next), func(key []byte) error {
		if dead(store.RoundOf(key), Expiry(key), final) {
			return nil
		}
		return x.reinsert(key)
	})
	if err != nil {
		return nil, err
	}
	for _, g := range x.generations[x.firstInMemory():] {
		if g.table == nil {
			if err := g.load(s); err != nil {
				return nil, err
			}
		}
	}
	return x, nil
}

func (x *Index) loadSecret() error {
	secret, found, err := x.store.Get(secretKey)
	if err != nil {
		return err
	}
	if !found {
		secret = make([]byte, 8*len(x.secret))
		_, _ = rand.Read(secret) // It never fails.
		b := x.store.NewBatch()
		b.Set(secretKey, secret)
		if err := x.store.WriteUnsynced(b); err != nil {
			return err
		}
	}
	if _, err := binary.Decode(secret, binary.LittleEndian, &x.secret); err != nil {
		return x.store.Damaged(errors.New("the key of the fingerprints is too short"))
	}
	return nil
}

func (x *Index) reinsert(key []byte) (err error) {
	r := Record{Round: store.RoundOf(key)}
	if r.Lives, _, err = x.store.Get(key); err != nil {
		return err
	}
	if r.IDs, err = x.store.KeptIDs(r.Round); err != nil {
		return err
	}
	if len(r.Lives) != len(r.IDs)*lifeBytes {
		return x.store.Damaged(fmt.Errorf("the IDs of round %d are incomplete", r.Round))
	}
	return x.insert(r)
}

// dead reports whether nobody will ask for transactions of round r that expire by lastValid.
func dead(r, lastValid, final base.Round) bool {
	return r+RecentRounds < final && lastValid+graceRounds < final
}

// hash is keyed, but need not mix well: an ID is a hash already.
func (x *Index) hash(id *txn.ID) uint64 {
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(id[8*i:]) ^ x.secret[i] }
	a, b := bits.Mul64(word(0), word(1))
	c, d := bits.Mul64(word(2), word(3))
	return a ^ b ^ c ^ d
}

// Add takes the record of each round in turn, once it is in the store.
func (x *Index) Add(r Record) error {
	if err := x.insert(r); err != nil {
		return err
	}
	return x.dropDead(r.Round)
}

func (x *Index) insert(r Record) error {
	if len(r.IDs) == 0 {
		return nil
	}
	g, lastValid := x.open, r.lastValid()
	if g == nil || !g.hasRoom(r.Round, len(r.IDs)) {
		expected := uint64(len(r.IDs))
		if g != nil {
			if err := g.save(x.store); err != nil {
				return err
			}
			expected = max(expected, g.count*min(growth, maxRounds/uint64(r.Round-g.first)))
		}
		g = newGeneration(r.Round, lastValid, expected)
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	if g != x.open {
		x.generations, x.open = append(x.generations, g), g
		for _, old := range x.generations[:x.firstInMemory()] {
			old.table = nil
		}
	}
	g.last, g.lastValid = r.Round, Range{min(g.lastValid.Min, lastValid.Min), max(g.lastValid.Max, lastValid.Max)}
	for i := range r.IDs {
		g.insert(x.hash(&r.IDs[i]), r.Round)
	}
	return nil
}

// firstInMemory returns the oldest generation that fits. The newest always does.
func (x *Index) firstInMemory() int {
	var size uint64
	for i, g := range slices.Backward(x.generations) {
		size += g.slots * slotBytes
		if size > x.memoryBytes {
			return min(i+1, len(x.generations)-1)
		}
	}
	return 0
}

func (x *Index) dropDead(final base.Round) error {
	isDead := func(g *generation) bool { return dead(g.last, g.lastValid.Max, final) }
	if !slices.ContainsFunc(x.generations, isDead) {
		return nil
	}
	b := x.store.NewBatch()
	for _, g := range x.generations {
		if isDead(g) {
			b.Delete(store.Generations.At(g.first))
			b.DeleteSpan(g.pages())
		}
	}
	x.dropMu.Lock()
	x.mu.Lock()
	x.generations = slices.DeleteFunc(x.generations, isDead)
	if x.open != nil && isDead(x.open) {
		x.open = nil
	}
	x.mu.Unlock()
	x.dropMu.Unlock()
	return x.store.WriteUnsynced(b)
}

// Place is where a transaction is in the chain.
type Place struct {
	Round base.Round
	Index int // Among the round's kept IDs, which are all of them unless the block is gone.
}

// Holds reports whether s, which has not expired, is in one of the rounds.
func (x *Index) Holds(s *txn.Entry, rounds Range) (bool, error) {
	rounds.Min = max(rounds.Min, s.FirstValid)
	_, found, err := x.find(&s.ID, rounds, Range{s.LastValid, s.LastValid})
	return found, err
}

// Find looks for a transaction in the rounds, which should be among the last RecentRounds.
func (x *Index) Find(id txn.ID, rounds Range) (Place, bool, error) {
	return x.find(&id, rounds, Range{0, math.MaxUint64})
}

func (a Range) overlaps(b Range) bool { return max(a.Min, b.Min) <= min(a.Max, b.Max) }

func (x *Index) find(id *txn.ID, rounds, lastValid Range) (Place, bool, error) {
	var buffer [4]base.Round
	var spilled []*generation
	hash, matches := x.hash(id), buffer[:0]
	x.mu.RLock()
	for i := len(x.generations) - 1; i >= 0 && x.generations[i].last >= rounds.Min; i-- {
		switch g := x.generations[i]; {
		case g.first > rounds.Max || !g.lastValid.overlaps(lastValid):
		case g.table == nil:
			spilled = append(spilled, g)
		default:
			matches = g.inMemory(hash, matches)
		}
	}
	x.mu.RUnlock()
	place, found, err := x.confirm(id, rounds, matches)
	for i := 0; i < len(spilled) && !found && err == nil; i++ {
		var more []base.Round
		if more, err = x.askDisk(spilled[i], hash); err == nil {
			place, found, err = x.confirm(id, rounds, more)
		}
	}
	return place, found, err
}

func (x *Index) askDisk(g *generation, hash uint64) ([]base.Round, error) {
	x.dropMu.RLock()
	defer x.dropMu.RUnlock()
	x.mu.RLock()
	kept := slices.Contains(x.generations, g)
	x.mu.RUnlock()
	if !kept {
		return nil, nil
	}
	return g.onDisk(x.store, hash)
}

func (x *Index) confirm(id *txn.ID, rounds Range, matches []base.Round) (Place, bool, error) {
	for _, r := range matches {
		if r < rounds.Min || r > rounds.Max {
			continue
		}
		ids, err := x.store.KeptIDs(r)
		if err != nil {
			return Place{}, false, err
		}
		head := binary.LittleEndian.Uint64(id[:])
		for i := range ids {
			if binary.LittleEndian.Uint64(ids[i][:]) == head && ids[i] == *id {
				return Place{r, i}, true, nil
			}
		}
	}
	return Place{}, false, nil
}
