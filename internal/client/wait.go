package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Offer is Send, tried again for as long as the node is busy and ctx lasts.
func (n *Node) Offer(ctx context.Context, group []byte) error {
	for {
		err := n.Send(ctx, group)
		busy, ok := errors.AsType[*Error](err)
		if !ok || !IsBusy(err) {
			return err
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w (%s)", context.Cause(ctx), busy.Message)
		case <-time.After(busy.RetryAfter):
		}
	}
}

// SendAndWait sends a group and returns the final round that holds it. After any error but a
// refusal or an expiry, the error says that the group may still be confirmed.
func (n *Node) SendAndWait(ctx context.Context, g *txn.Group) (base.Round, error) {
	id, lastValid := g.ID(), g.Entries[0].LastValid
	for i := range g.Entries {
		lastValid = min(lastValid, g.Entries[i].LastValid)
	}
	start, err := n.LastRound(ctx)
	if err != nil {
		return 0, err
	}
	if err = n.Offer(ctx, g.Raw); IsRefused(err) {
		return 0, fmt.Errorf("the node refused it: %w", err)
	}
	var confirmed base.Round
	if err == nil {
		confirmed, err = n.wait(ctx, g, start, lastValid)
	}
	switch {
	case err != nil:
		return 0, fmt.Errorf("%w; transaction %s may still be confirmed until round %d, so check with `allot tx status` before sending another", err, id, lastValid)
	case confirmed == 0:
		return 0, fmt.Errorf("transaction %s expired in round %d without being confirmed", id, lastValid)
	}
	return confirmed, nil
}

// wait returns zero if the group expires. It was not confirmed by round searched.
func (n *Node) wait(ctx context.Context, g *txn.Group, searched, lastValid base.Round) (base.Round, error) {
	id := g.ID()
	for tip := searched; ; {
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
func (n *Node) Find(ctx context.Context, id txn.ID, first, last base.Round) (Payment, error) {
	p, unknown := n.Pending(ctx, id)
	if !IsNotFound(unknown) {
		return p, unknown
	}
	tip, err := n.LastRound(ctx)
	if err != nil {
		return Payment{}, err
	}
	r, err := n.Search(ctx, id, first, min(last, tip))
	if err != nil || r == 0 {
		return Payment{}, cmp.Or(err, unknown)
	}
	b, err := n.Block(ctx, r)
	if err != nil {
		return Payment{}, err
	}
	if i := slices.IndexFunc(b.Payments, func(p Payment) bool { return p.ID == id }); i >= 0 {
		return b.Payments[i], nil
	}
	return Payment{}, unknown
}
