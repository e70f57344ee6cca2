package dev

import (
	"context"

	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/edit"
	"github.com/allot-ledger/allot/internal/ledger/eval"
)

// prefetch reads what a group names from the origin. It holds no lock meanwhile, not even against a revert.
func (n *Node) prefetch(ctx context.Context, g *txn.Group) error {
	err := n.config.Origin.Prefetch(ctx, g)
	if err != nil {
		n.narrator.Unread(g, err)
	}
	return err
}

// rehearse reads what an edit needs from the origin, by making it in a draft that holds up no submission.
func (n *Node) rehearse(e edit.Edit) error {
	if n.config.Origin == nil {
		return nil
	}
	return n.use(func(c *chain) error {
		err := c.dev.Rehearse(func(d *eval.Decrees) error { return edit.Issue(d, e) })
		if refuse.KindOf(err) == refuse.Dependent {
			return err
		}
		return nil // Any other verdict is that of the state in which it is made.
	})
}
