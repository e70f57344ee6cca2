package store

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

var (
	endKey   = Meta.Key([]byte("end"))
	firstKey = Meta.Key([]byte("first"))
)

// chain is what the store remembers of its blocks.
type chain struct {
	// The rounds from first up to, but without, end have their final blocks here. Pebble shows
	// a batch before it is synced, so readers go by end, which moves afterwards.
	first, end atomic.Uint64

	mu    sync.Mutex                   // Held across each write of blocks.
	saved map[base.Round][]base.Digest // The blocks from round end on.
	filer filer

	recent [recentRounds]atomic.Pointer[roundIDs]
}

func blockKey(r base.Round, hash base.Digest) []byte { return append(blocks.At(r), hash[:]...) }

func (s *Store) loadChain() error {
	for key, into := range map[string]*atomic.Uint64{string(firstKey): &s.chain.first, string(endKey): &s.chain.end} {
		n, _, err := s.number([]byte(key))
		if err != nil {
			return err
		}
		into.Store(n)
	}
	s.chain.saved = map[base.Round][]base.Digest{}
	return s.ScanKeys(blocks.Since(s.end()), func(key []byte) error {
		r := RoundOf(key)
		s.chain.saved[r] = append(s.chain.saved[r], base.Digest(key[len(key)-len(base.Digest{}):]))
		return nil
	})
}

func (s *Store) end() base.Round { return base.Round(s.chain.end.Load()) }

// First returns the oldest round whose block is kept. Right after a snapshot it is Last()+1.
func (s *Store) First() base.Round { return base.Round(s.chain.first.Load()) }

// Last returns the last final round, and false if there is not even a round 0.
func (s *Store) Last() (base.Round, bool) {
	end := s.end()
	return end.Back(1), end > 0
}

// SaveBlock makes durable a block that may become final. For a round that is final it does nothing.
func (s *Store) SaveBlock(k *block.Block) error {
	hash := k.Hash()
	s.chain.mu.Lock()
	defer s.chain.mu.Unlock()
	if k.Round < s.end() || slices.Contains(s.chain.saved[k.Round], hash) {
		return s.Err()
	}
	b := s.NewBatch()
	if err := s.setBlock(b, k, hash); err != nil {
		return err
	}
	if err := s.Write(b); err != nil {
		return err
	}
	s.chain.saved[k.Round] = append(s.chain.saved[k.Round], hash)
	return nil
}

// Saved returns the hashes of the blocks saved for a round that is not final.
func (s *Store) Saved(r base.Round) []base.Digest {
	s.chain.mu.Lock()
	defer s.chain.mu.Unlock()
	return slices.Clone(s.chain.saved[r])
}

// Commit makes k, the child of the last final block parent, final in one write with the ledger's
// changes b. ids are those of k's payments, and must not change afterwards.
func (s *Store) Commit(b *Batch, parent *block.Tip, k *block.Block, ids []txn.ID, cert block.Certificate) error {
	hash := k.Hash()
	s.chain.mu.Lock()
	defer s.chain.mu.Unlock()
	if k.Round != s.end() {
		return fmt.Errorf("block %d cannot be stored: the next round is %d", k.Round, s.end())
	}
	if saved := slices.Contains(s.chain.saved[k.Round], hash); k.PaysetRoot.IsZero() {
		if saved {
			b.Delete(blockKey(k.Round, hash)) // Its header is all of it.
		}
	} else if !saved {
		if err := s.setBlock(b, k, hash); err != nil {
			return err
		}
	}
	var vacated []*extent
	for _, rival := range s.chain.saved[k.Round] {
		if rival == hash {
			continue
		}
		filed, _, err := s.viewBlock(k.Round, rival, func([]byte) {})
		if err != nil {
			return err
		}
		vacated = append(vacated, filed)
		b.Delete(blockKey(k.Round, rival))
	}
	b.Set(Headers.At(k.Round), k.Header.Append(nil))
	b.Set(certificates.At(k.Round), block.AppendVotes(nil, cert))
	if len(ids) > 0 {
		b.fill(IDs.At(k.Round), len(ids)*idBytes, func(to []byte) []byte { return AppendIDs(to, ids) })
	}
	b.extendHistory(parent.History, hash)
	b.setNumber(endKey, uint64(k.Round)+1)
	if err := s.Write(b); err != nil {
		return err
	}
	for _, place := range vacated {
		s.chain.filer.reuse(place)
	}
	delete(s.chain.saved, k.Round)
	s.chain.recent[k.Round%recentRounds].Store(&roundIDs{k.Round, ids})
	s.chain.end.Store(uint64(k.Round) + 1)
	return nil
}

// DropCertificate replaces the certificate of a final round with none.
func (b *Batch) DropCertificate(r base.Round) { b.Set(certificates.At(r), block.AppendVotes(nil, nil)) }

// Jump makes tip the last final block, in one write with b, and forgets all blocks up to it.
// The caller has written the headers that are to be kept, with tip's.
func (s *Store) Jump(b *Batch, tip *block.Tip) error {
	s.chain.mu.Lock()
	defer s.chain.mu.Unlock()
	next := tip.Round + 1
	b.forgetBlocks(tip.History)
	b.setNumber(endKey, uint64(next))
	if err := s.writeForgetting(b, next); err != nil {
		return err
	}
	for r := range s.chain.saved {
		if r < next {
			delete(s.chain.saved, r)
		}
	}
	for i := range s.chain.recent {
		s.chain.recent[i].Store(nil)
	}
	s.chain.first.Store(uint64(next))
	s.chain.end.Store(uint64(next))
	return nil
}

// Prune forgets the blocks, certificates and headers before round first, which must be final.
func (s *Store) Prune(first base.Round) error {
	s.chain.mu.Lock()
	defer s.chain.mu.Unlock()
	if first <= s.First() {
		return nil
	}
	if first >= s.end() {
		return fmt.Errorf("cannot prune up to round %d, which is not final", first)
	}
	before, err := s.frontier(uint64(first))
	if err != nil {
		return err
	}
	b := s.NewBatch()
	b.forgetBlocks(before)
	b.DeleteSpan(Headers.Rounds(0, first))
	s.chain.first.Store(uint64(first))
	return s.writeForgetting(b, first)
}
