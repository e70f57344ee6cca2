package dev

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/edit"
	"github.com/allot-ledger/allot/internal/ledger/pool"
)

// MaxImpersonated bounds the accounts that are impersonated at once.
const MaxImpersonated = 10_000

// Impersonated returns, in order, the senders whose transactions pass with any signature or none. Do not change it.
func (n *Node) Impersonated() []base.Address { return n.settings.Load().Impersonated }

func (n *Node) impersonates(sender base.Address) bool {
	_, found := slices.BinarySearchFunc(n.Impersonated(), sender, base.Address.Compare)
	return found
}

// Impersonate adds an account to those, or takes it out. No revert undoes that.
func (n *Node) Impersonate(account base.Address, on bool) error {
	if account.IsZero() || account == edit.Mint {
		return refuse.Wrong.Errorf("%s stands for no account, and cannot be impersonated", account)
	}
	return n.alone(func(*chain) error {
		all := slices.Clone(n.Impersonated())
		switch place, found := slices.BinarySearchFunc(all, account, base.Address.Compare); {
		case on == found:
			return nil
		case !on:
			all = slices.Delete(all, place, place+1)
		case len(all) >= MaxImpersonated:
			return refuse.Wrong.Errorf("%d accounts are impersonated, which is the limit", len(all))
		default:
			all = slices.Insert(all, place, account)
		}
		return n.change(func(s *settings) { s.Impersonated = all })
	})
}

// verify checks the signatures of the senders that are not impersonated. It leaves none to the pool, which would
// take the word of an earlier try, when the sender may have been.
func (c *chain) verify(g *txn.Group) error {
	if err := g.CheckForm(c.ledger.Requirements()); err != nil {
		return pool.Invalid(err)
	}
	for i := range g.Entries {
		if c.node.impersonates(g.Entries[i].Sender) {
			continue
		}
		if err := g.VerifyMember(i); err != nil {
			return pool.Invalid(err)
		}
	}
	// Without a signature it may be shorter than a stored block's transactions can be.
	if _, err := txn.DecodeGroups(g.Raw, 1); err != nil {
		return pool.Invalid(err)
	}
	g.MarkVerified()
	return nil
}
