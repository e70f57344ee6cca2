package money

import (
	"iter"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/slots"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Change is a value before and after a block.
type Change[V any] struct{ Before, After V }

// AccountChange is what a block does to an account.
type AccountChange struct {
	Address base.Address
	Change[Account]
}

// Delta is all that a block changes. It does not change once it is finished.
type Delta struct {
	Round   base.Round
	Totals  Totals
	Agenda  Change[*Agenda]
	Leases  map[LeaseKey]Change[base.Round]
	Edges   map[base.Round]Change[Edge]
	Counter Change[Counter]
	// Outcomes has, in order, the transactions that have apply data.
	Outcomes []Outcome

	accounts accountSet
	records  recordSet
	groups   groupSet
}

func newDelta(r base.Round, totals Totals, a *Agenda) *Delta {
	return &Delta{
		Round: r, Totals: totals, Agenda: Change[*Agenda]{a, a},
		Leases: map[LeaseKey]Change[base.Round]{}, Edges: map[base.Round]Change[Edge]{},
	}
}

// Twin returns the block's group whose ID is that of g, or nil.
func (d *Delta) Twin(g *txn.Group) *txn.Group { return d.groups.twin(g) }

// Group returns the block's group that has a payment, or nil. Its first call indexes them all.
func (d *Delta) Group(id txn.ID) *txn.Group { return d.groups.holding(&id) }

// Account returns the block's change to an account, if it touched it.
func (d *Delta) Account(address base.Address) (Change[Account], bool) {
	if _, i := d.accounts.find(slots.HashOf(&address), &address); i != slots.Absent {
		return d.accounts.change(i), true
	}
	return Change[Account]{}, false
}

// Warm speeds up calls of Account for some addresses. It returns the hashes of those that the block did not touch.
func (d *Delta) Warm(hashes []slots.Hash) []slots.Hash { return d.accounts.warm(hashes) }

// Touched returns the number of accounts that the block touched.
func (d *Delta) Touched() int { return len(d.accounts.list) }

// Accounts yields the accounts that the block touched. Each is good until the next.
func (d *Delta) Accounts() iter.Seq[*AccountChange] {
	return func(yield func(*AccountChange) bool) {
		var c AccountChange
		for i := range d.accounts.list {
			if c = (AccountChange{d.accounts.list[i].address, d.accounts.change(int32(i))}); !yield(&c) {
				return
			}
		}
	}
}

// Rich returns at least those of Accounts that are more than a balance, before or after. Do not change them.
func (d *Delta) Rich() []AccountChange { return d.accounts.rich }

// Genesis returns round 0 as a change to an empty ledger.
func Genesis(g *genesis.Genesis) *Delta {
	rules, d := RulesOf(g), newDelta(0, Totals{}, AgendaOf(g))
	d.accounts.table.Reserve(len(g.Alloc))
	for _, a := range g.Alloc {
		after := Account{Balance: a.Amount, Keys: a.Keys, Member: a.Keys != nil && g.Permissioned()}
		hash := slots.HashOf(&a.Address)
		slot, _ := d.accounts.find(hash, &a.Address)
		d.accounts.set(d.accounts.add(slot, hash, &a.Address, &Account{}), &after)
		d.count(&rules, &Account{}, &after)
	}
	for r, gain := range d.edgeGains(&rules) {
		d.Edges[r] = Change[Edge]{After: gain}
	}
	return d
}

// count brings the totals up to date with one account's change.
func (d *Delta) count(rules *Rules, before, after *Account) {
	if before.Online() {
		d.Totals.Online -= before.Balance
		d.Totals.Stake -= rules.StakeIn(before, d.Round+rules.Horizon)
	}
	if after.Online() {
		d.Totals.Online += after.Balance
		d.Totals.Stake += rules.StakeIn(after, d.Round+rules.Horizon)
	}
}

// edgeGains returns what the changed accounts add to the edges of later lotteries.
func (d *Delta) edgeGains(rules *Rules) map[base.Round]Edge {
	gains := map[base.Round]Edge{}
	add := func(keys *genesis.Keys, stake Edge) {
		if stake == 0 {
			return
		}
		if keys.First > d.Round+rules.Horizon {
			gains[keys.First] += stake
		}
		if keys.Last >= d.Round+rules.Horizon {
			gains[keys.Last+1] -= stake
		}
	}
	for i := range d.Rich() {
		c := &d.Rich()[i]
		add(c.Before.Keys, -Edge(rules.Stake(&c.Before)))
		add(c.After.Keys, Edge(rules.Stake(&c.After)))
	}
	return gains
}
