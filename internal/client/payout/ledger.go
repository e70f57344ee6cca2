package payout

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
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
		p.leases[n] = leaseOf(p.series, row, twins)
		p.byLease[p.leases[n]] = n
	}
}

// leaseOf returns that of a row which follows so many identical ones.
func leaseOf(series txn.Series, row content, twins int) txn.Lease {
	figures := codec.AppendCount(codec.Append64(nil, row.amount), twins)
	hash := base.Hash(rowTag, series[:], row.payee[:], figures, []byte(row.note))
	return txn.Lease(slices.Concat(series[:], []byte{byte(min(len(row.note), 1))}, hash[:]))
}

// learn finds the rows that other runs have paid, up to the round that this one has searched.
func (p *Payout) learn(ctx context.Context, node Node) error {
	if p.learned >= p.searched || p.isDone() {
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
	payments, err := p.ofOthers(ctx, node, shown.Payments)
	if err != nil || len(payments) == 0 {
		return err
	}
	found, err := p.compare(payments)
	if err != nil || found.Earlier == nil {
		return err
	}
	if !p.HasBegun() {
		p.unrecorded = found
		return p.replay(found)
	}
	err = p.commit(found)
	maps.DeleteFunc(p.open, func(_ string, i int) bool { return p.groups[i].terms == nil })
	return err
}

// payment is one that another payout made.
type payment struct {
	api.PayoutPayment
	// labelUnknown is true for one of journal version 1 or 2 that this wallet did not make.
	labelUnknown bool
}

// ofOthers returns the payments that may be of rows which this payout still has to pay.
func (p *Payout) ofOthers(ctx context.Context, node Node, marked []api.PayoutPayment) (others []payment, err error) {
	var since base.Round
	if p.HasBegun() {
		since = p.journal.header.Since
	}
	if p.shownFrom > since+1 && !p.spec.AllowGap {
		return nil, fmt.Errorf("the node cannot show whom this account paid before round %d, "+
			"so rows might be paid twice: use an Allot node that has every block, "+
			"or give --allow-gap if no other payout has paid these rows", p.shownFrom)
	}
	if !p.HasBegun() {
		others, err = p.unmarked(ctx, node)
	}
	for _, shown := range marked {
		n, isRow := p.rowOf(&shown)
		if !p.earlierIDs[shown.ID] && (isRow && !p.isPaid(n) || !isRow && shown.Round > since) {
			others = append(others, payment{PayoutPayment: shown})
		}
	}
	return others, err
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

// unmarked returns the payments of journal versions 1 and 2 that may have had this label. The ledger does not show it.
func (p *Payout) unmarked(ctx context.Context, node Node) (found []payment, err error) {
	shown, err := node.Payouts(ctx, p.spec.Sender, txn.Series{}, 1, p.searched)
	if client.IsNotFound(err) || err == nil && len(shown.Payments) == 0 {
		return nil, nil
	}
	hasLabel, journalErr := p.journal.saltedLeases()
	for _, old := range shown.Payments {
		same, known := hasLabel[string(old.Lease)]
		if old.Asset == p.spec.assetID() && (same || !known && !p.spec.AllowGap) {
			found = append(found, payment{PayoutPayment: old, labelUnknown: !known})
		}
	}
	return found, errors.Join(err, journalErr)
}
