package payout

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
)

// noteFlagAt is the byte of a lease that is 1 if the payment's note is its row's own.
const noteFlagAt = len(txn.Series{})

// markRows gives each row the lease that any machine would give it under this label.
func (p *Payout) markRows() {
	p.leases, p.byLease = make([]txn.Lease, len(p.rows)), make(map[txn.Lease]int, len(p.rows))
	twins := 0
	for n := range p.rows {
		row := p.content(n)
		if n > 0 && row == p.content(n-1) {
			twins++
		} else {
			twins = 0
		}
		figures := codec.AppendCount(codec.Append64(nil, row.amount), twins)
		hash := base.Hash(rowTag, p.series[:], row.payee[:], figures, []byte(row.note))
		p.leases[n] = txn.Lease(slices.Concat(p.series[:], []byte{byte(min(len(row.note), 1))}, hash[:]))
		p.byLease[p.leases[n]] = n
	}
}

// learn finds the rows that other runs have paid, up to the round that this one has searched.
func (p *Payout) learn(ctx context.Context, node Node) error {
	if p.learned >= p.searched {
		return nil
	}
	shown, err := node.Payouts(ctx, p.spec.Sender, p.series, p.learned+1, p.searched)
	if client.IsNotFound(err) {
		shown.FirstRound, err = p.searched+1, nil
	}
	if err != nil {
		return fmt.Errorf("looking for earlier payments: %w", err)
	}
	if shown.FirstRound > p.learned+1 {
		p.shownFrom = shown.FirstRound
	}
	p.learned = p.searched
	if p.journal.header == nil {
		return p.compare(ctx, node, shown.Payments)
	}
	var found record
	for _, payment := range shown.Payments {
		n, isRow := p.rowOf(&payment)
		if !isRow || p.isPaid(n) {
			continue
		}
		if g := &p.groups[n/txn.MaxGroupSize]; g.terms != nil && !g.terms.Marked {
			// No lease ties the two together, so the group must expire before its other rows are sent anew.
			return fmt.Errorf("line %d was paid from elsewhere in round %d, and may be paid again until round %d "+
				"by what an earlier release sent from here", p.rows[n].Line, payment.Round, g.terms.Last)
		}
		found.Earlier = append(found.Earlier, earlier{Row: n, Round: payment.Round, ID: payment.ID})
	}
	if found.Earlier == nil {
		return nil
	}
	for _, e := range found.Earlier {
		if i := e.Row / txn.MaxGroupSize; p.groups[i].terms != nil {
			delete(p.open, p.firstID(i))
		}
	}
	return p.commit(&found)
}

func (p *Payout) rowOf(payment *api.PayoutPayment) (n int, found bool) {
	if len(payment.Lease) == len(txn.Lease{}) {
		n, found = p.byLease[txn.Lease(payment.Lease)]
	}
	return n, found
}

// ownNote returns the note of the row that a payment was made for.
func (p *Payout) ownNote(payment *api.PayoutPayment) string {
	if bytes.HasPrefix(payment.Lease, append(p.series[:noteFlagAt:noteFlagAt], 0)) {
		return ""
	}
	return string(payment.Note)
}

// unmarked returns the payments of journal versions 1 and 2 that may have had this label. The ledger does not
// show theirs, so those are all of them if there is none, and otherwise those that this wallet's journals know.
func (p *Payout) unmarked(ctx context.Context, node Node) ([]api.PayoutPayment, error) {
	shown, err := node.Payouts(ctx, p.spec.Sender, txn.Series{}, 1, p.searched)
	if client.IsNotFound(err) || err == nil && len(shown.Payments) == 0 {
		return nil, nil
	}
	known, journalErr := p.journal.roundsOfSiblings()
	var asset base.AssetID
	if p.spec.Asset != nil {
		asset = p.spec.Asset.ID
	}
	return slices.DeleteFunc(shown.Payments, func(payment api.PayoutPayment) bool {
		return payment.Asset != asset || p.spec.Label != "" && !known[payment.Round]
	}), errors.Join(err, journalErr)
}
