package eval

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/governance"
)

// Delta is all that a block changes. It does not change once it is finished.
type Delta struct {
	books.Changes
	Agenda books.Change[*governance.Agenda]
	Leases map[LeaseKey]books.Change[base.Round]
	// Outcomes has, in order, the transactions that have apply data.
	Outcomes []Outcome
	// Reward is the payment of the fees to the proposer, or nil if there are none.
	Reward *movement.Movement

	groups groupSet
}

// Genesis returns round 0 as a change to an empty ledger.
func Genesis(g *genesis.Genesis) *Delta {
	d := Unchanged(0, books.Totals{}, governance.AgendaOf(g))
	d.Changes = books.Genesis(g)
	return d
}

// Unchanged returns a delta that changes nothing, for a round whose state is stored already.
func Unchanged(r base.Round, totals books.Totals, a *governance.Agenda) *Delta {
	return &Delta{
		Changes: books.Changes{Round: r, Totals: totals},
		Agenda:  books.Change[*governance.Agenda]{Before: a, After: a},
	}
}

// Twin returns the block's group whose ID is that of g, or nil.
func (d *Delta) Twin(g *txn.Group) *txn.Group { return d.groups.begunBy(&g.Entries[0].ID) }

// Group returns the block's group that has a transaction, or nil. Its first call indexes them all.
func (d *Delta) Group(id txn.ID) *txn.Group { return d.groups.holding(&id) }
