package ledger

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
)

// RecentStates is how many final states before the last are kept for simulations, unless the blocks since are large.
const (
	RecentStates   = 4
	maxRecentBytes = 256 << 10
)

// keepRecent notes that s has followed parent as the final state. The caller holds l.mu.
func (l *Ledger) keepRecent(parent, s *State) {
	size := s.block.Payset.Size()
	if size > maxRecentBytes/RecentStates || len(s.delta.Records()) > 1000 ||
		parent.block != nil && parent.block.Payset.Size() > maxRecentBytes {
		l.recent = nil
		return
	}
	l.recent = append(slices.Clone(l.recent[max(0, len(l.recent)+1-RecentStates):]), parent)
}

// Recent returns the state after the last final round or one just before it, or nil.
func (l *Ledger) Recent(r base.Round) *State {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, s := range append(slices.Clip(l.recent), l.Final()) {
		if s.Round() == r {
			return s
		}
	}
	return nil
}
