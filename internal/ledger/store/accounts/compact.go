package accounts

import (
	"encoding/binary"
	"errors"
	"slices"
)

const (
	// maxRuns is the number of runs at which recent changes wait for a merge.
	maxRuns = 64
	// maxFiltered is the size of the largest run with a filter. The runs that have one then take at most about 14 MB.
	maxFiltered = 4 << 20
)

// await returns once ready does, which is called under the lock, or with an error once the table stops.
func (t *Table) await(ready func() bool) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	for t.ctx.Err() == nil && !ready() {
		t.changed.Wait()
	}
	return t.ctx.Err()
}

// writeRecent turns each full set of recent changes into the newest run.
func (t *Table) writeRecent() error {
	for {
		var full *recent
		isDue := func() bool {
			full = t.recent[0]
			return len(t.recent) > 1 && len(t.runs) < maxRuns
		}
		if err := t.await(isDue); err != nil {
			return err
		}
		made, err := t.write([]cursor{full.sorted()}, newFilter(uint64(full.accounts)), false)
		if err == nil {
			err = t.adopt(made, nil, full)
		}
		if err != nil {
			return err
		}
	}
}

// mergeRuns runs beside writeRecent, so that a long merge holds up no block.
func (t *Table) mergeRuns() error {
	for {
		var old []*run
		var entries uint64
		var oldest bool
		err := t.await(func() bool {
			old, entries = mergeable(t.runs)
			oldest = len(old) == len(t.runs)
			return len(old) > 1
		})
		if err != nil {
			return err
		}
		// A lookup that reaches the oldest run nearly always finds its account there, so a filter would not help.
		var f filter
		if !oldest && entries <= maxFiltered {
			f = newFilter(entries)
		}
		made, err := t.write(cursorsOf(old), f, oldest)
		if err == nil {
			err = t.adopt(made, old, nil)
		}
		if err != nil {
			return err
		}
	}
}

// mergeable returns the runs from the oldest that is no larger than all after it. Without such a
// run, sizes at least double with age: there are few runs, and an entry is rewritten few times.
func mergeable(runs []*run) (old []*run, entries uint64) {
	var newer uint64
	for i, r := range slices.Backward(runs) {
		if r.Entries <= newer {
			old, entries = runs[i:], newer+r.Entries
		}
		newer += r.Entries
	}
	return old, entries
}

func cursorsOf(runs []*run) (cursors []cursor) {
	for _, r := range runs {
		cursors = append(cursors, r.sorted())
	}
	return cursors
}

// write merges cursors into a durable file. It returns no run if nothing is left of them.
func (t *Table) write(cursors []cursor, f filter, oldest bool) ([]*run, error) {
	t.mu.Lock()
	t.numbers++
	number := t.numbers
	t.mu.Unlock()
	w, err := newRunWriter(t.ctx, t.FS, t.Dir, number, f)
	if err != nil {
		return nil, err
	}
	err = merge(cursors, func(e entry) error {
		if oldest && len(e.value()) == 0 { // There is nothing older for it to hide.
			return nil
		}
		return w.add(e)
	})
	if err == nil {
		err = w.finish()
	}
	if err = errors.Join(err, w.file.Close()); err != nil || w.info.Entries == 0 {
		_ = t.FS.Remove(t.FS.PathJoin(t.Dir, w.info.name())) // Or else the next Open does.
		return nil, err
	}
	folder, err := t.FS.OpenDir(t.Dir)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(folder.Sync(), folder.Close()); err != nil {
		return nil, err
	}
	r, err := openRun(t.FS, t.Dir, w.info)
	return []*run{r}, err
}

// adopt puts what write made in the place of the old runs, or of the oldest recent changes.
func (t *Table) adopt(made, old []*run, full *recent) error {
	t.saveMu.Lock()
	defer t.saveMu.Unlock()
	at := len(t.runs)
	if full != nil {
		t.saved = full.next
	} else {
		at = slices.Index(t.runs, old[0])
	}
	runs := slices.Concat(t.runs[:at], made, t.runs[at+len(old):])
	var manifest []byte
	for _, r := range runs {
		manifest, _ = binary.Append(manifest, binary.BigEndian, r.runInfo) // It fails only for types of no fixed size.
	}
	if err := t.Save(manifest, t.saved); err != nil {
		release(made)
		return err
	}
	t.mu.Lock()
	t.runs = runs
	if full != nil {
		t.recent = slices.Delete(t.recent, 0, 1)
	}
	t.changed.Broadcast()
	t.mu.Unlock()

	release(old)
	for _, r := range old {
		t.obsolete = append(t.obsolete, t.FS.PathJoin(t.Dir, r.name()))
	}
	// Windows keeps a file that a reader still has open.
	t.obsolete = slices.DeleteFunc(t.obsolete, func(path string) bool { return t.FS.Remove(path) == nil })
	return nil
}
