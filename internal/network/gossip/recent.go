package gossip

import "sync"

// recentIDs bounds each of the two generations of a recentSet.
const recentIDs = 16384

// recentSet holds the IDs that were added last.
type recentSet struct {
	mu           sync.Mutex
	recent, aged map[string]bool
}

// add reports whether the ID is new.
func (s *recentSet) add(id string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	known := s.recent[id] || s.aged[id]
	if s.recent == nil || len(s.recent) >= recentIDs {
		s.recent, s.aged = map[string]bool{}, s.recent
	}
	s.recent[id] = true
	return !known
}

func (s *recentSet) remove(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.recent, id)
	delete(s.aged, id)
}

func (s *recentSet) has(id string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.recent[id] || s.aged[id]
}
