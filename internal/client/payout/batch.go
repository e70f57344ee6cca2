package payout

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/sheet"
)

// writtenSuffix names an empty file that says that a batch was written for these rows.
const writtenSuffix = ".written"

// Unsigned returns the payments that are left, in the file's order, for a batch. Call Check first.
//
// They are valid from the round up to which the ledger was asked. A payment in any later round holds its row's lease
// for longer than they are valid, so whichever of two is confirmed first keeps the other out.
func (p *Payout) Unsigned(validity base.Round) ([]txn.Transaction, error) {
	for _, i := range p.open {
		if terms := p.groups[i].terms; !terms.Marked {
			return nil, fmt.Errorf("an earlier release has sent rows that can be confirmed until round %d: "+
				"run it again after that", terms.Last)
		}
	}
	note := p.spec.Note
	if p.HasBegun() {
		note = p.journal.header.Note
	}
	attempt := terms{First: p.learned, Last: p.learned + validity, Fee: p.spec.Network.PlainFee(), Marked: true}
	var txns []txn.Transaction
	for _, n := range p.inFileOrder() {
		if p.isDue(n) {
			txns = append(txns, p.payment(n, &attempt, note))
		}
	}
	return txns, nil
}

// MarkWritten has this wallet take the batch's payments for these very rows when it runs them again.
func (p *Payout) MarkWritten() error {
	if err := atomicfile.Create(p.journal.stem+writtenSuffix, nil, 0o600); !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil
}

func (j *journal) wasWritten() bool {
	_, err := os.Stat(j.stem + writtenSuffix)
	return err == nil
}

// Written is a payment of a batch.
type Written struct {
	*txn.Signed
	// Number names it in messages and results.
	Number int
	IsPaid bool
}

// PaidOtherwise compares a batch with the payments that other payouts made under its label after it was written.
// It returns those that are for its rows, and a doubt if any looks like a row's before a change.
func PaidOtherwise(
	batch []Written, asset *client.Asset, others []api.PayoutPayment,
) (paid map[int]api.PayoutPayment, doubt error) {
	p := &Payout{
		spec: Spec{Asset: asset, SkipPaid: true}, journal: new(journal), earlier: map[int]earlier{},
		groups: make([]group, len(batch)), byLease: map[txn.Lease]int{},
		series: txn.Series(batch[0].Lease[:len(txn.Series{})]),
	}
	for n, t := range batch {
		row := sheet.Row{Line: t.Number, Address: t.Receiver, Amount: t.Amount}
		if t.Type == txn.AssetTransfer {
			row.Address, row.Amount = t.Transfer.Receiver, base.Amount(t.Transfer.Amount)
		}
		row.Note = p.ownNote(&api.PayoutPayment{Lease: t.Lease[:], Note: t.Note})
		p.rows, p.leases = append(p.rows, row), append(p.leases, t.Lease)
		if t.IsPaid {
			p.earlier[n] = earlier{}
		} else {
			p.byLease[t.Lease] = n
		}
	}
	paid = map[int]api.PayoutPayment{}
	byID, payments := map[txn.ID]api.PayoutPayment{}, make([]payment, len(others))
	for i, other := range others {
		byID[other.ID], payments[i] = other, payment{PayoutPayment: other}
		if n, isRow := p.rowOf(&other); isRow {
			paid[batch[n].Number] = other
		}
	}
	found, err := p.compare(payments)
	if err != nil {
		return paid, fmt.Errorf("another payout was made under its label after it was written. "+
			"The lines are those of `allot tx show --rows`:\n%w", err)
	}
	for _, e := range found.Earlier {
		paid[batch[e.Row].Number] = byID[e.ID]
	}
	return paid, nil
}

// maxPaidTwins is how many identical rows in a row a batch may leave out, and still be seen to bear its label.
const maxPaidTwins = 256

// LabelCheck tells whether the payments of a batch have the leases that a label gives their rows.
type LabelCheck struct {
	label string
	// next is the number of the next copy of a row.
	next map[labelledRow]int
}

type labelledRow struct {
	series txn.Series
	content
}

// NewLabelCheck returns one that takes the payments in the file's order.
func NewLabelCheck(label string) *LabelCheck {
	return &LabelCheck{label: label, next: map[labelledRow]int{}}
}

// Holds reports whether a payment's lease names the label, and that very payment as its row.
func (c *LabelCheck) Holds(t *txn.Transaction) bool {
	account := accountOf(t.GenesisHash, t.Sender, c.label, t.Transfer.Asset)
	row := labelledRow{txn.NewSeries(account[:]), content{payee: t.Receiver, amount: t.Amount}}
	if row.series != txn.Series(t.Lease[:len(txn.Series{})]) {
		return false
	}
	if t.Type == txn.AssetTransfer {
		row.payee, row.amount = t.Transfer.Receiver, base.Amount(t.Transfer.Amount)
	}
	if t.Lease[noteFlagAt] != 0 {
		row.note = string(t.Note)
	}
	for twins := c.next[row]; twins <= c.next[row]+maxPaidTwins; twins++ {
		if leaseOf(row.series, row.content, twins) == t.Lease {
			c.next[row] = twins + 1
			return true
		}
	}
	return false
}
