package payout

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// journalsIn returns the paths of those in a folder that end in any of the suffixes.
func journalsIn(dir string, suffixes ...string) (paths []string, err error) {
	err = filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if slices.Contains(suffixes, filepath.Ext(path)) {
			paths = append(paths, path)
		}
		return err
	})
	return paths, err
}

// checkUnfinished keeps a file that was edited halfway from being paid while the ledger may not show all that the
// old one pays: until its attempts have expired, or on a node with a gap.
func (j *journal) checkUnfinished(tip base.Round, allowsGap bool) error {
	if j.header != nil {
		return nil
	}
	paths, err := journalsIn(filepath.Dir(j.stem), unfinishedSuffix)
	if err != nil {
		return err
	}
	for _, path := range paths {
		head, last, err := lastOpenRound(path)
		if err != nil {
			return err
		}
		if tip < last || allowsGap {
			return fmt.Errorf("a payout under this label is unfinished, and its rows differ from these: it was %s, "+
				"and its journal is %s. Finish it with the file as it was, or run this after round %d, "+
				"when nothing that it sent can be confirmed any more, on a node that has every block",
				head.File, path, last)
		}
	}
	return nil
}

// lastOpenRound returns the last in which anything that a journal's payout has sent can still be confirmed.
func lastOpenRound(path string) (head *header, last base.Round, err error) {
	open := map[int]*terms{} // By group.
	head, _, err = readJournal(path, func(r *record) error {
		for _, e := range r.Earlier {
			if i := e.Row / txn.MaxGroupSize; open[i] != nil && !open[i].leavesOut(e.Row) {
				delete(open, i)
			}
		}
		for _, i := range r.Groups {
			delete(open, i)
			if r.Attempt != nil {
				open[i] = r.Attempt
			}
		}
		return nil
	})
	for _, attempt := range open {
		last = max(last, attempt.Last)
	}
	return head, last, err
}

// saltedLeases returns those of all the wallet's journals of versions 1 and 2, and whether each is of this label.
func (j *journal) saltedLeases() (map[string]bool, error) {
	own, leases := filepath.Dir(j.stem), map[string]bool{}
	paths, err := journalsIn(filepath.Dir(own), unfinishedSuffix, finishedSuffix)
	for _, path := range paths {
		var groups []int
		head, _, err := readJournal(path, func(r *record) error {
			if r.Attempt != nil && !r.Attempt.Marked {
				groups = append(groups, r.Groups...)
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		for _, i := range groups {
			for n := range txn.MaxGroupSize {
				lease := head.saltedLease(i*txn.MaxGroupSize + n)
				leases[string(lease[:])] = filepath.Dir(path) == own
			}
		}
	}
	return leases, err
}
