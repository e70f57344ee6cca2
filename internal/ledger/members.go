package ledger

import (
	"cmp"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// Roll returns the entry of everyone who is or was a member under rules that keep a roll.
func (s *State) Roll() (map[base.Address]books.Membership, error) {
	roll := map[base.Address]books.Membership{}
	var damage error
	err := s.Scan(books.KindMember.Key(), "", func(key books.Key, value []byte) bool {
		roll[key.LastAddress()], damage = decodeStored(s.ledger.store, value, "a member", books.ReadMembership)
		return damage == nil
	})
	return roll, cmp.Or(err, damage)
}

// ChangesMembers reports whether this very block has admitted or removed someone, or changed the roll.
func (s *State) ChangesMembers() bool {
	joinsOrLeaves := func(c books.AccountChange) bool { return c.Before.Member != c.After.Member }
	isEntry := func(c books.RecordChange) bool { return books.Kind(c.Key[0]) == books.KindMember }
	return slices.ContainsFunc(s.delta.Rich(), joinsOrLeaves) || slices.ContainsFunc(s.delta.Records(), isEntry)
}
