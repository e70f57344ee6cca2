package eval

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// Decrees fill a block of developer mode with changes that no rule allows. Each comes with a transaction that
// tells of it, so that whoever reads blocks follows along. No evaluation of such a block comes to the same result.
type Decrees struct {
	Draft  *books.Draft
	Params *genesis.Params
	// Supply is all the money there is. Whoever makes or destroys some keeps it up to date.
	Supply base.Amount

	evaluator *Evaluator
}

// Decrees starts them in a block that has no transactions. After any error the evaluator is of no use.
func (e *Evaluator) Decrees(supply base.Amount) *Decrees {
	return &Decrees{Draft: e.draft, Params: e.params, Supply: supply, evaluator: e}
}

// Issue adds a transaction without a fee or a signature, whose effect is whatever change does to the draft.
func (d *Decrees) Issue(t txn.Transaction, change func(*Applied) error) error {
	e := d.evaluator
	t.FirstValid, t.LastValid, t.GenesisHash = d.Draft.Round(), d.Draft.Round(), e.constants.GenesisHash
	g, err := txn.NewGroup([]txn.Signed{t.Unsigned(nil)})
	if err != nil {
		return err
	}
	start, applied := d.Draft.Begin(), new(Applied)
	d.Draft.BeginEffect(&g.Entries[0].ID)
	d.Draft.Count()
	if err := change(applied); err != nil {
		return err
	}
	var call base.Digest
	if t.Type == txn.AppCall {
		call = e.finishCall(applied, &start)
	}
	d.Draft.EndEffect(call)
	if !applied.IsZero() {
		e.delta.Outcomes = append(e.delta.Outcomes, Outcome{e.Len(), applied})
	}
	e.delta.groups.add(g)
	return nil
}

// Payset returns the transactions so far.
func (d *Decrees) Payset() block.Payset { return d.evaluator.delta.groups.list }
