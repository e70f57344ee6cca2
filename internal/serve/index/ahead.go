package index

import (
	"iter"
	"slices"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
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
	inBlock := map[base.Round][]Place{}
	for _, at := range batch {
		inBlock[at.Round()] = append(inBlock[at.Round()], placeOf(at))
	}
	if len(inBlock) < 2*readersAhead {
		return
	}
	work := make(chan []Place, len(inBlock))
	for _, places := range inBlock {
		work <- places
	}
	close(work)
	var (
		readers sync.WaitGroup
		mu      sync.Mutex
		size    int
	)
	s.ahead = map[Place]Entry{}
	keep := func(e Entry) (hasRoom bool) {
		mu.Lock()
		defer mu.Unlock()
		s.ahead[e.Place], size = e, size+e.size()
		return size < maxPageBytes
	}
	for range readersAhead {
		readers.Go(func() {
			own := shelf{x: s.x}
			for places := range work {
				for _, p := range places {
					if e, err := own.entry(p); err == nil && !keep(e) {
						return
					}
				}
			}
		})
	}
	readers.Wait()
}

// size is about what an entry takes in memory, and in a reply.
func (e *Entry) size() int { return len(e.Txn.Raw) + len(e.Append(nil)) }
