package eval

import (
	"sync"

	"github.com/allot-ledger/allot/internal/base/slots"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// groupSet holds a block's groups, by their IDs.
type groupSet struct {
	list         []*txn.Group
	transactions int
	table        slots.Table

	// Only a client asks for a later member of a group, so those are indexed when one does.
	mu      sync.Mutex
	indexed int // Groups.
	members []member
	others  slots.Table
}

type member struct {
	group *txn.Group
	id    *txn.ID
}

func (s *groupSet) begunBy(id *txn.ID) *txn.Group {
	_, i := s.table.Find(slots.HashOf(id), func(i int32) bool { return s.list[i].Entries[0].ID == *id })
	if i == slots.Absent {
		return nil
	}
	return s.list[i]
}

// add takes a group that has no twin here.
func (s *groupSet) add(g *txn.Group) {
	s.table.Reserve(len(s.list) + 1)
	hash := slots.HashOf(&g.Entries[0].ID)
	*s.table.Free(hash) = slots.For(hash, len(s.list))
	s.list = append(s.list, g)
	s.transactions += g.Len()
}

func (s *groupSet) holding(id *txn.ID) *txn.Group {
	if g := s.begunBy(id); g != nil {
		return g
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.others.Reserve(s.transactions - len(s.list))
	for ; s.indexed < len(s.list); s.indexed++ {
		g := s.list[s.indexed]
		for i := 1; i < g.Len(); i++ {
			id := &g.Entries[i].ID
			hash := slots.HashOf(id)
			*s.others.Free(hash) = slots.For(hash, len(s.members))
			s.members = append(s.members, member{g, id})
		}
	}
	_, i := s.others.Find(slots.HashOf(id), func(i int32) bool { return *s.members[i].id == *id })
	if i == slots.Absent {
		return nil
	}
	return s.members[i].group
}
