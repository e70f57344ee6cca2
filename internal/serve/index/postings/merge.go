package postings

import (
	"bytes"
	"context"
	"slices"
)

const (
	// fanOut is how many runs of a size make one of the next.
	fanOut = 4
	// maxMerged bounds the runs of one merge.
	maxMerged = 16
)

// Merge keeps the runs few until ctx ends, when it returns nil, or the store fails.
func (t *Table) Merge(ctx context.Context) error {
	for {
		if err := t.MergeDue(ctx); ctx.Err() != nil {
			return nil //nolint:nilerr // Being stopped is no failure.
		} else if err != nil {
			return err
		}
		select {
		case <-t.added:
		case <-ctx.Done():
		}
	}
}

// MergeDue makes the merges that are due now.
func (t *Table) MergeDue(ctx context.Context) error {
	for {
		runs := t.due(t.contents().runs)
		if len(runs) == 0 {
			return nil
		}
		if err := t.merge(ctx, runs); err != nil {
			return err
		}
	}
}

// due returns the runs to merge next: a forgotten one, or the oldest that those after it have outgrown, with them.
func (t *Table) due(runs []run) []run {
	if len(runs) > 0 && runs[0].last < Place(t.floor.Load()) {
		return runs[:1]
	}
	for i, oldest := range runs {
		end, entries := i, uint64(0)
		for end < len(runs) && end-i < maxMerged && entries+runs[end].entries <= t.RunEntries {
			entries += runs[end].entries
			end++
		}
		if end-i > 1 && entries >= fanOut*oldest.entries {
			return runs[i:end]
		}
	}
	return nil
}

func (t *Table) merge(ctx context.Context, runs []run) error {
	r, err := t.NewReader()
	if err != nil {
		return err
	}
	defer r.Close()
	done, floor := t.store.NewBatch(), Place(t.floor.Load())
	// Deleting each page spares the store's readers a deleted span for each merge.
	var sources []*scanner
	for _, from := range runs {
		s := r.scan(from, nil, func(p *page) { done.Delete(p.name) })
		if s.nextKey() {
			sources = append(sources, s)
		}
	}
	w := t.newRun(runs[0].first)
	var e entry
	for keys := 0; len(sources) > 0; keys++ {
		if keys%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		// Of equal keys this takes the oldest run's, whose places come first.
		least := 0
		for i := 1; i < len(sources); i++ {
			if bytes.Compare(sources[i].key, sources[least].key) < 0 {
				least = i
			}
		}
		s := sources[least]
		for e.key = s.key; s.nextPlace(); {
			if e.place = s.place; e.place >= floor {
				w.add(&e)
			}
		}
		if !s.nextKey() {
			sources = slices.Delete(sources, least, least+1)
		}
	}
	made := w.finish()
	if err := w.to.Flush(); err != nil {
		return err
	} else if r.Err() != nil {
		return r.Err()
	}
	return t.change(done, func(c *contents) {
		at := slices.Index(c.runs, runs[0])
		c.runs = slices.Delete(c.runs, at, at+len(runs))
		if made.entries > 0 {
			c.runs = slices.Insert(c.runs, at, made)
		}
	})
}
