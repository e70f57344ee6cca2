package money

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/genesis"
	"github.com/allot-ledger/allot/internal/txn"
)

// Change is a value before and after a block.
type Change[V any] struct{ Before, After V }

// AccountChange is what a block does to an account.
type AccountChange struct {
	Address base.Address
	Change[Account]
}

// Closing is the rest of a balance, as moved by the payment at Index in its block.
type Closing struct {
	Index  int
	Amount base.Amount
}

// Delta is all that a block changes. It does not change once it is finished.
type Delta struct {
	Round    base.Round
	Totals   Totals
	Accounts []AccountChange // In the order in which they were first touched.
	Leases   map[LeaseKey]Change[base.Round]
	Edges    map[base.Round]Change[Edge]
	Closings []Closing

	payments                   []payment
	accountTable, paymentTable table
}

type payment struct {
	id    *txn.ID
	group *txn.Group
}

func newDelta(r base.Round, totals Totals, payments int) Delta {
	d := Delta{
		Round: r, Totals: totals, Leases: map[LeaseKey]Change[base.Round]{}, Edges: map[base.Round]Change[Edge]{},
		payments: make([]payment, 0, payments),
	}
	d.paymentTable.reserve(payments)
	return d
}

func (d *Delta) findAccount(hash uint32, address *base.Address) (slot *uint64, place int32) {
	return d.accountTable.find(hash, func(i int32) bool { return d.Accounts[i].Address == *address })
}

func (d *Delta) findPayment(hash uint32, id *txn.ID) (slot *uint64, place int32) {
	return d.paymentTable.find(hash, func(i int32) bool { return *d.payments[i].id == *id })
}

// Group returns the block's group that has a payment, or nil.
func (d *Delta) Group(id txn.ID) *txn.Group {
	if _, i := d.findPayment(hashKey((*[32]byte)(&id)), &id); i != absent {
		return d.payments[i].group
	}
	return nil
}

// Account returns the block's change to an account, or nil.
func (d *Delta) Account(address base.Address) *Change[Account] {
	if _, i := d.findAccount(hashKey((*[32]byte)(&address)), &address); i != absent {
		return &d.Accounts[i].Change
	}
	return nil
}

// Genesis returns round 0 as a change to an empty ledger.
func Genesis(g *genesis.Genesis) *Delta {
	rules, d := RulesOf(g), newDelta(0, Totals{}, 0)
	d.accountTable.reserve(len(g.Alloc))
	for i, a := range g.Alloc {
		after := Account{Balance: a.Amount, Keys: a.Keys, Member: a.Keys != nil && g.Permissioned()}
		hash := hashKey((*[32]byte)(&a.Address))
		slot, _ := d.findAccount(hash, &a.Address)
		*slot = slotFor(hash, i)
		d.Accounts = append(d.Accounts, AccountChange{a.Address, Change[Account]{After: after}})
		d.count(&rules, &Account{}, &after)
	}
	for r, gain := range d.edgeGains(&rules) {
		d.Edges[r] = Change[Edge]{After: gain}
	}
	return &d
}

// count brings the totals up to date with one account's change.
func (d *Delta) count(rules *Rules, before, after *Account) {
	if before.Keys != nil {
		d.Totals.Online -= before.Balance
		d.Totals.Stake -= rules.StakeIn(before, d.Round+rules.Horizon)
	}
	if after.Keys != nil {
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
	for i := range d.Accounts {
		c := &d.Accounts[i]
		add(c.Before.Keys, -Edge(rules.Stake(&c.Before)))
		add(c.After.Keys, Edge(rules.Stake(&c.After)))
	}
	return gains
}
