package money

import (
	"runtime"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/slots"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// accountSet holds the accounts that a block touches. Evaluating is mostly waiting for memory,
// so one that is only a balance, as nearly all are, takes one cache line.
type accountSet struct {
	list  []touched // In the order in which they were first touched.
	rich  []AccountChange
	table slots.Table
}

type touched struct {
	address base.Address
	balance Change[base.Amount] // Unless it is rich.
	weight  Change[Weight]      // Likewise.
	rich    int32               // Its place there, or absent.
}

func (s *accountSet) find(hash slots.Hash, address *base.Address) (slot *slots.Slot, place int32) {
	return s.table.Find(hash, func(i int32) bool { return s.list[i].address == *address })
}

// warm reads the memory that find will for each hash, and returns the hashes that are not here.
// These reads overlap, and so take little longer than one, where those of find wait for each other.
func (s *accountSet) warm(hashes []slots.Hash) (missing []slots.Hash) {
	if len(s.list) == 0 {
		return hashes
	}
	var read slots.Slot
	for _, hash := range hashes {
		read += s.table.Home(hash)
	}
	missing = hashes[:0]
	for _, hash := range hashes {
		if _, i := s.table.Find(hash, func(int32) bool { return true }); i == slots.Absent {
			missing = append(missing, hash)
		} else {
			read += slots.Slot(s.list[i].address[0]) + slots.Slot(s.list[i].rich)
		}
	}
	runtime.KeepAlive(read)
	return missing
}

// add takes an account as it is before the block, and the slot that find gave for it.
func (s *accountSet) add(slot *slots.Slot, hash slots.Hash, address *base.Address, a *Account) (place int32) {
	*slot, place = slots.For(hash, len(s.list)), int32(len(s.list))
	s.list = append(s.list, touched{*address, Change[base.Amount]{a.Balance, a.Balance}, Change[Weight]{a.Weight, a.Weight}, slots.Absent})
	if !a.IsPlain() {
		s.list[place].rich, s.rich = int32(len(s.rich)), append(s.rich, AccountChange{*address, Change[Account]{*a, *a}})
	}
	return place
}

func (s *accountSet) change(place int32) Change[Account] {
	t := &s.list[place]
	if t.rich != slots.Absent {
		return s.rich[t.rich].Change
	}
	return Change[Account]{Account{Balance: t.balance.Before, Weight: t.weight.Before}, Account{Balance: t.balance.After, Weight: t.weight.After}}
}

func (s *accountSet) get(place int32) Account {
	t := &s.list[place]
	if t.rich != slots.Absent {
		return s.rich[t.rich].After
	}
	return Account{Balance: t.balance.After, Weight: t.weight.After}
}

func (s *accountSet) balance(place int32) base.Amount {
	t := &s.list[place]
	if t.rich != slots.Absent {
		return s.rich[t.rich].After.Balance
	}
	return t.balance.After
}

func (s *accountSet) weight(place int32) Weight {
	t := &s.list[place]
	if t.rich != slots.Absent {
		return s.rich[t.rich].After.Weight
	}
	return t.weight.After
}

// reindex fills the table afresh from the list.
func (s *accountSet) reindex() {
	clear(s.table.All())
	for i := range s.list {
		hash := slots.HashOf(&s.list[i].address)
		*s.table.Free(hash) = slots.For(hash, i)
	}
}

func (s *accountSet) authAddr(place int32) (a base.Address) {
	if rich := s.list[place].rich; rich != slots.Absent {
		a = s.rich[rich].After.AuthAddr
	}
	return a
}

func (s *accountSet) set(place int32, a *Account) {
	switch t := &s.list[place]; {
	case t.rich != slots.Absent:
		s.rich[t.rich].After = *a
	case a.IsPlain():
		t.balance.After, t.weight.After = a.Balance, a.Weight
	default:
		t.rich, s.rich = int32(len(s.rich)), append(s.rich, AccountChange{t.address, Change[Account]{Account{Balance: t.balance.Before, Weight: t.weight.Before}, *a}})
	}
}

// groupSet holds a block's groups, by their IDs.
type groupSet struct {
	list     []*txn.Group
	payments int
	table    slots.Table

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

func (s *groupSet) twin(g *txn.Group) *txn.Group { return s.begunBy(&g.Entries[0].ID) }

func (s *groupSet) begunBy(id *txn.ID) *txn.Group {
	if _, i := s.table.Find(slots.HashOf(id), func(i int32) bool { return s.list[i].Entries[0].ID == *id }); i != slots.Absent {
		return s.list[i]
	}
	return nil
}

// add takes a group that has no twin here.
func (s *groupSet) add(g *txn.Group) {
	s.table.Reserve(len(s.list) + 1)
	hash := slots.HashOf(&g.Entries[0].ID)
	*s.table.Free(hash), s.list, s.payments = slots.For(hash, len(s.list)), append(s.list, g), s.payments+g.Len()
}

func (s *groupSet) holding(id *txn.ID) *txn.Group {
	if g := s.begunBy(id); g != nil {
		return g
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.others.Reserve(s.payments - len(s.list))
	for ; s.indexed < len(s.list); s.indexed++ {
		g := s.list[s.indexed]
		for i := 1; i < g.Len(); i++ {
			id := &g.Entries[i].ID
			hash := slots.HashOf(id)
			*s.others.Free(hash), s.members = slots.For(hash, len(s.members)), append(s.members, member{g, id})
		}
	}
	if _, i := s.others.Find(slots.HashOf(id), func(i int32) bool { return *s.members[i].id == *id }); i != slots.Absent {
		return s.members[i].group
	}
	return nil
}
