package books

import (
	"iter"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/slots"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/chain/movement"
)

// Change is a value before and after a block.
type Change[V any] struct{ Before, After V }

// AccountChange is what a block does to an account.
type AccountChange struct {
	Address base.Address
	Change[Account]
}

// RecordChange is what a block does to a record.
type RecordChange struct {
	Key Key
	Change[[]byte]
}

// Changes are what a finished block does to the books. They never change.
type Changes struct {
	Round   base.Round
	Totals  Totals
	Edges   map[base.Round]Change[Edge]
	Counter Change[Counter]
	// Effects has one for each transaction.
	Effects movement.Log

	accounts accountSet
	records  recordSet
}

// Genesis returns round 0 as changes to empty books.
func Genesis(g *genesis.Genesis) Changes {
	constants := ConstantsOf(g)
	c := Changes{Edges: map[base.Round]Change[Edge]{}}
	c.accounts.table.Reserve(len(g.Alloc))
	for _, a := range g.Alloc {
		after := Account{Balance: a.Amount, Keys: a.Keys, Member: a.Keys != nil && g.Permissioned()}
		hash := slots.HashOf(&a.Address)
		slot, _ := c.accounts.find(hash, &a.Address)
		place := c.accounts.add(slot, hash, &a.Address, &Account{})
		c.accounts.set(place, &after)
		c.Totals.count(&constants, constants.Horizon, &Account{}, &after)
		if !a.Node.IsZero() {
			entry := Membership{Nodes: []member.NodeID{a.Node}}
			c.records.add(MembershipKey(a.Address), Change[[]byte]{After: entry.Append(nil)})
		}
	}
	for r, gain := range edgeGains(&constants, constants.Horizon, c.accounts.rich) {
		c.Edges[r] = Change[Edge]{After: gain}
	}
	return c
}

// Account returns the block's change to an account, if it touched it.
func (c *Changes) Account(address base.Address) (Change[Account], bool) {
	_, place := c.accounts.find(slots.HashOf(&address), &address)
	if place == Nowhere {
		return Change[Account]{}, false
	}
	return c.accounts.change(place), true
}

// Warm speeds up calls of Account for some addresses. It returns the hashes of those that the block did not touch.
func (c *Changes) Warm(hashes []slots.Hash) []slots.Hash { return c.accounts.warm(hashes) }

// Touched returns the number of accounts that the block touched.
func (c *Changes) Touched() int { return len(c.accounts.list) }

// Accounts yields the accounts that the block touched. Each is good until the next.
func (c *Changes) Accounts() iter.Seq[*AccountChange] {
	return func(yield func(*AccountChange) bool) {
		var each AccountChange
		for i := range c.accounts.list {
			each = AccountChange{c.accounts.list[i].address, c.accounts.change(Place(i))}
			if !yield(&each) {
				return
			}
		}
	}
}

// Rich returns at least those of Accounts that are more than a balance, before or after. Do not change them.
func (c *Changes) Rich() []AccountChange { return c.accounts.rich }

// Record returns the block's change to a record, if it wrote it.
func (c *Changes) Record(key Key) (Change[[]byte], bool) {
	if i, ok := c.records.places[key]; ok {
		return c.records.list[i].Change, true
	}
	return Change[[]byte]{}, false
}

// Records returns the records that the block wrote. Do not change them.
func (c *Changes) Records() []RecordChange { return c.records.list }
