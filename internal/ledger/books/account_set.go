package books

import (
	"runtime"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/slots"
)

// Place is where an account is among those that a block touches. It spares looking the address up again.
type Place int32

// Nowhere is the place of an account that the block has not touched.
const Nowhere = Place(slots.Absent)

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
	rich    int32               // Its index there, or absent.
}

func (s *accountSet) find(hash slots.Hash, address *base.Address) (*slots.Slot, Place) {
	slot, i := s.table.Find(hash, func(i int32) bool { return s.list[i].address == *address })
	return slot, Place(i)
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
		_, i := s.table.Find(hash, func(int32) bool { return true })
		if i == slots.Absent {
			missing = append(missing, hash)
		} else {
			read += slots.Slot(s.list[i].address[0]) + slots.Slot(s.list[i].rich)
		}
	}
	runtime.KeepAlive(read)
	return missing
}

// add takes an account as it is before the block, and the slot that find gave for it.
func (s *accountSet) add(slot *slots.Slot, hash slots.Hash, address *base.Address, a *Account) Place {
	place := Place(len(s.list))
	*slot = slots.For(hash, len(s.list))
	s.list = append(s.list, touched{
		address: *address,
		balance: Change[base.Amount]{a.Balance, a.Balance},
		weight:  Change[Weight]{a.Weight, a.Weight},
		rich:    slots.Absent,
	})
	if !a.IsPlain() {
		s.enrich(&s.list[place], a, a)
	}
	return place
}

func (s *accountSet) enrich(t *touched, before, after *Account) {
	t.rich = int32(len(s.rich))
	s.rich = append(s.rich, AccountChange{t.address, Change[Account]{*before, *after}})
}

func (s *accountSet) change(place Place) Change[Account] {
	t := &s.list[place]
	if t.rich != slots.Absent {
		return s.rich[t.rich].Change
	}
	return Change[Account]{
		Before: Account{Balance: t.balance.Before, Weight: t.weight.Before},
		After:  Account{Balance: t.balance.After, Weight: t.weight.After},
	}
}

func (s *accountSet) get(place Place) Account {
	t := &s.list[place]
	if t.rich != slots.Absent {
		return s.rich[t.rich].After
	}
	return Account{Balance: t.balance.After, Weight: t.weight.After}
}

func (s *accountSet) set(place Place, a *Account) {
	t := &s.list[place]
	switch {
	case t.rich != slots.Absent:
		s.rich[t.rich].After = *a
	case a.IsPlain():
		t.balance.After = a.Balance
		t.weight.After = a.Weight
	default:
		s.enrich(t, &Account{Balance: t.balance.Before, Weight: t.weight.Before}, a)
	}
}

// reindex fills the table afresh from the list.
func (s *accountSet) reindex() {
	clear(s.table.All())
	for i := range s.list {
		hash := slots.HashOf(&s.list[i].address)
		*s.table.Free(hash) = slots.For(hash, i)
	}
}
