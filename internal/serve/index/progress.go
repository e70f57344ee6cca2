package index

import (
	"context"
	"crypto/rand"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// Version is the version of the index's format.
const Version = 4

var progressKey = store.IndexMeta.Key(nil)

// progress says that the rounds before end are indexed, as far as the node has them.
type progress struct {
	end    base.Round
	passed chan struct{} // Closed when a later progress takes this one's place.
}

func progressTo(end base.Round) *progress { return &progress{end: end, passed: make(chan struct{})} }

func (x *Index) setProgress(batch *store.Batch, p *progress) {
	batch.Set(progressKey, append(codec.Append64([]byte{Version}, p.end), x.secret[:]...))
}

// loadProgress begins anew unless the store has an index of this version. All of one follows from the blocks.
func (x *Index) loadProgress() error {
	p, isCurrent := progressTo(0), false
	x.progress.Store(p)
	_, err := x.store.View(progressKey, func(value []byte) error {
		in := codec.NewReader(value)
		isCurrent = in.Version(Version) == Version
		if isCurrent {
			p.end = base.Round(in.Uint64())
			in.Fill(x.secret[:])
		} else {
			in.Take(in.Len())
		}
		return in.Done("the index")
	})
	if err != nil || isCurrent {
		return err
	}
	_, _ = rand.Read(x.secret[:]) // It never fails.
	batch := x.store.NewBatch()
	batch.DeleteSpan(store.WholeIndex())
	x.setProgress(batch, p)
	return x.store.Write(batch)
}

// Rounds returns the span of rounds that are indexed. first is above 0 only if the node lacked the blocks before
// it, or has pruned them.
func (x *Index) Rounds() (first, last base.Round) {
	return x.store.First(), x.progress.Load().end.Back(1)
}

// Await returns once round r is indexed, or with ctx's error.
func (x *Index) Await(ctx context.Context, r base.Round) error {
	for p := x.progress.Load(); p.end <= r; p = x.progress.Load() {
		select {
		case <-p.passed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
