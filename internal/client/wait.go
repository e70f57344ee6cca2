package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Offer is Send, tried again for as long as the node is busy and ctx lasts.
func (n *Node) Offer(ctx context.Context, group []byte) error {
	_, err := n.offer(ctx, group)
	return err
}

// offer also reports whether it had to try again. A proxy can say "busy" of a request that it has passed on.
func (n *Node) offer(ctx context.Context, group []byte) (repeated bool, err error) {
	return whileBusy(ctx, func() error { return n.Send(ctx, group) })
}

// whileBusy repeats a request for as long as the server is busy and ctx lasts, and reports whether it had to wait.
func whileBusy(ctx context.Context, request func() error) (repeated bool, err error) {
	for ; ; repeated = true {
		err := request()
		busy, ok := errors.AsType[*Error](err)
		if !ok || !IsBusy(err) {
			return repeated, err
		}
		select {
		case <-ctx.Done():
			return true, fmt.Errorf("%w (%s)", context.Cause(ctx), busy.Message)
		case <-time.After(busy.RetryAfter):
		}
	}
}

// The two ways in which sending can fail. Every error of SendAndWait is one of them.
var (
	ErrNotPaid = errors.New("not paid")
	ErrUnknown = errors.New("unknown whether it is paid")
)

// SendAndWait sends a group and returns the final round that holds it, even if it was sent before.
func (n *Node) SendAndWait(ctx context.Context, g *txn.Group) (base.Round, error) {
	id, firstValid, lastValid := g.ID(), base.Round(0), g.Entries[0].LastValid
	for i := range g.Entries {
		firstValid, lastValid = max(firstValid, g.Entries[i].FirstValid), min(lastValid, g.Entries[i].LastValid)
	}
	searched, err := n.LastRound(ctx)
	if err != nil {
		return 0, fmt.Errorf("%w, as nothing was sent: %w", ErrNotPaid, err)
	}
	repeated, err := n.offer(ctx, g.Raw)
	var confirmed base.Round
	refusal := refusalIn(err)
	says := func(phrase string) bool { return refusal != nil && strings.Contains(refusal.Message, phrase) }
	switch {
	case says("already in ledger") || says("txn dead") && searched >= firstValid:
		// Any of its rounds may hold it.
		confirmed, err = n.wait(ctx, g, firstValid.Back(1), searched, lastValid)
	case refusal != nil && !repeated:
		return 0, fmt.Errorf("%w: the node refused it: %w", ErrNotPaid, err)
	case refusal != nil && !n.knows(ctx, id):
		err = fmt.Errorf("the node refused it, but an earlier try may have got through: %w", err)
	case ctx.Err() == nil: // Without a clear answer, too, the ledger can say what became of it.
		confirmed, err = n.wait(ctx, g, searched, searched, lastValid)
	default:
		err = cmp.Or(err, context.Cause(ctx))
	}
	switch {
	case err != nil:
		return 0, fmt.Errorf(
			"%w: %w; it may still be confirmed until round %d, "+
				"so check with `allot tx status %s` before sending another", ErrUnknown, err, lastValid, id)
	case confirmed == 0:
		return 0, fmt.Errorf("%w: transaction %s expired in round %d without being confirmed",
			ErrNotPaid, id, lastValid)
	}
	return confirmed, nil
}

// refusalIn returns the answer of a server that did not act on a request, or nil.
func refusalIn(err error) *Error {
	e, ok := errors.AsType[*Error](err)
	if ok && e.Status < http.StatusInternalServerError && e.Status != http.StatusRequestTimeout && !IsBusy(e) {
		return e
	}
	return nil
}

func (n *Node) knows(ctx context.Context, id txn.ID) bool {
	_, err := n.Pending(ctx, id)
	return err == nil
}

// wait returns zero if the group expires. It was not confirmed by round searched, and round tip is final.
func (n *Node) wait(ctx context.Context, g *txn.Group, searched, tip, lastValid base.Round) (base.Round, error) {
	id := g.ID()
	for {
		p, err := n.Pending(ctx, id)
		switch {
		case err != nil && !IsNotFound(err):
			return 0, err
		case p.Round != 0:
			return p.Round, nil
		case p.PoolError != "" && tip < lastValid:
			return 0, fmt.Errorf("the node dropped it: %s", p.PoolError)
		case err != nil || tip >= lastValid:
			// The node has forgotten it, as after a restart, or time is up. The blocks decide.
			if r, err := n.Search(ctx, id, searched+1, min(tip, lastValid)); r != 0 || err != nil || tip >= lastValid {
				return r, err
			}
			searched = max(searched, tip)
			if err := n.Offer(ctx, g.Raw); err != nil && !IsRefused(err) {
				return 0, err
			}
		}
		if tip, err = n.WaitAfter(ctx, tip); err != nil {
			return 0, err
		}
	}
}

// Search returns the round, among final rounds first to last, that holds a transaction, or zero.
func (n *Node) Search(ctx context.Context, id txn.ID, first, last base.Round) (base.Round, error) {
	for r := max(first, 1); r <= last; r++ {
		ids, err := n.BlockTxIDs(ctx, r)
		if err != nil {
			return 0, err
		}
		if slices.Contains(ids, id.String()) {
			return r, nil
		}
	}
	return 0, nil
}

// Find returns a transaction that the node remembers, or else one in rounds first to last.
func (n *Node) Find(ctx context.Context, id txn.ID, first, last base.Round) (Transaction, error) {
	p, unknown := n.Pending(ctx, id)
	if !IsNotFound(unknown) {
		return p, unknown
	}
	tip, err := n.LastRound(ctx)
	if err != nil {
		return Transaction{}, err
	}
	r, err := n.Search(ctx, id, first, min(last, tip))
	if err != nil || r == 0 {
		return Transaction{}, cmp.Or(err, unknown)
	}
	b, err := n.Block(ctx, r)
	if err != nil {
		return Transaction{}, err
	}
	if i := slices.IndexFunc(b.Transactions, func(p Transaction) bool { return p.ID == id }); i >= 0 {
		return b.Transactions[i], nil
	}
	return Transaction{}, unknown
}
