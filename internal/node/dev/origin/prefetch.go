package origin

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

// MaxPrefetching bounds the things of one group that are read at once.
const MaxPrefetching = 16

// Prefetch reads all that a group names, so that evaluating it waits for no network.
func (o *Origin) Prefetch(ctx context.Context, g *txn.Group) error {
	n := names{origin: o, seen: map[books.Key]bool{}}
	for i := range g.Entries {
		n.transaction(&g.Txn(i).Transaction)
	}
	return o.fetchAll(ctx, n.keys)
}

// fetchAll begins no more readings once one has failed, or ctx has ended.
func (o *Origin) fetchAll(ctx context.Context, keys []books.Key) error {
	reads, failed := errgroup.WithContext(ctx)
	reads.SetLimit(MaxPrefetching)
	for _, key := range keys {
		if fetch, err := o.wanting(key); fetch == nil && err == nil {
			continue
		}
		reads.Go(func() error {
			if failed.Err() != nil {
				return ctx.Err()
			}
			_, err := o.Record(key)
			return err
		})
	}
	return reads.Wait()
}

// names gathers the main records of the things in a group. That of an account is its usage.
// A field that is not set gives a key that no origin has.
type names struct {
	origin *Origin
	keys   []books.Key
	seen   map[books.Key]bool
}

func (n *names) add(key books.Key) {
	if !n.seen[key] {
		n.keys, n.seen[key] = append(n.keys, key), true
	}
}

// cross adds accounts, assets and applications, and what each of those accounts has of the others.
func (n *names) cross(accounts []base.Address, assets []base.AssetID, called []base.AppID) {
	for _, id := range called {
		n.add(apps.AppKey(id))
		if n.origin.mayHave(uint64(id)) {
			accounts = append(accounts, txn.AppAddress(id))
		}
	}
	for _, id := range assets {
		n.add(money.AssetKey(id))
	}
	var parts []books.Key
	for _, account := range accounts {
		if account.IsZero() { // A field that is not set.
			continue
		}
		n.add(books.UsageKey(account))
		for _, id := range assets {
			parts = append(parts, money.HoldingKey(account, id))
		}
		for _, id := range called {
			parts = append(parts, localsKey(account, id))
		}
	}
	for _, key := range parts { // These wait for their accounts, so all of those begin first.
		n.add(key)
	}
}

func (n *names) transaction(t *txn.Transaction) {
	if t.Call != nil {
		n.call(t.Sender, t.Call)
		return
	}
	moved := &t.Transfer
	accounts := []base.Address{t.Sender, t.Receiver, t.CloseTo, moved.Sender, moved.Receiver, moved.CloseTo}
	if t.Freeze != nil {
		accounts = append(accounts, t.Freeze.Account)
	}
	n.cross(accounts, []base.AssetID{t.NamedAsset()}, nil)
}

func (n *names) call(sender base.Address, c *txn.Call) {
	n.cross(append([]base.Address{sender}, c.Accounts...), c.Assets, append([]base.AppID{c.App}, c.Apps...))
	for _, box := range c.Boxes {
		n.add(apps.BoxKey(at(c.Apps, box.Index, c.App), box.Name))
	}
	for _, r := range c.Access {
		n.cross([]base.Address{r.Address}, nil, nil)
		n.cross(nil, []base.AssetID{r.Asset}, []base.AppID{r.App})
	}
	item := func(place uint64) txn.Resource { return at(c.Access, place, txn.Resource{Address: sender, App: c.App}) }
	for _, r := range c.Access {
		n.add(money.HoldingKey(item(r.Holding.Address).Address, item(r.Holding.Asset).Asset))
		n.add(localsKey(item(r.Locals.Address).Address, item(r.Locals.App).App))
		n.add(apps.BoxKey(item(r.Box.Index).App, r.Box.Name))
	}
}

// at returns an item by its place from 1. Any other place stands for the call's own: the ledger refuses a wrong one.
func at[T any](list []T, place uint64, own T) T {
	if place < 1 || place > uint64(len(list)) {
		return own
	}
	return list[place-1]
}
