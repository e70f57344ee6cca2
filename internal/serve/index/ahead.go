package index

import (
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/allot-ledger/allot/internal/serve/index/postings"
)

const (
	// placesBeforeAhead are read one by one, so that a look-up reads no more than it needs.
	placesBeforeAhead = 16
	// placesAhead are then read at a time, by so many goroutines.
	placesAhead  = 64
	readersAhead = 4
)

// places is postings.Places for a caller who reads each one's entry. A transaction that is alone in its block costs
// three reads of the disk, so those of a long page are made side by side.
func (s *shelf) places(list postings.List, within postings.Range) iter.Seq[postings.Place] {
	return func(yield func(postings.Place) bool) {
		var batch []postings.Place
		flush := func() bool {
			s.readAhead(batch)
			isStopped := slices.ContainsFunc(batch, func(at postings.Place) bool { return !yield(at) })
			batch, s.ahead = batch[:0], nil
			return !isStopped
		}
		seen := 0
		for at := range postings.Places(list, within) {
			batch, seen = append(batch, at), seen+1
			if (seen <= placesBeforeAhead || len(batch) == placesAhead) && !flush() {
				return
			}
		}
		flush()
	}
}

// readAhead keeps up to a page's bytes. What it leaves out or fails to read is read in its turn.
func (s *shelf) readAhead(batch []postings.Place) {
	inOneBlock := func(a, b postings.Place) bool { return a.Round() == b.Round() }
	if len(slices.CompactFunc(slices.Clone(batch), inOneBlock)) < 2*readersAhead {
		return
	}
	var (
		readers    sync.WaitGroup
		mu         sync.Mutex
		next, size atomic.Int64
	)
	s.ahead = map[Place]Entry{}
	for range readersAhead {
		readers.Go(func() {
			own := shelf{x: s.x}
			for i := next.Add(1) - 1; i < int64(len(batch)) && size.Load() < maxPageBytes; i = next.Add(1) - 1 {
				e, err := own.entry(placeOf(batch[i]))
				if err != nil {
					continue
				}
				size.Add(int64(e.size()))
				mu.Lock()
				s.ahead[e.Place] = e
				mu.Unlock()
			}
		})
	}
	readers.Wait()
}

// size is about what an entry takes in memory, and in a reply.
func (e *Entry) size() int { return len(e.Txn.Raw) + len(e.Append(nil)) }
