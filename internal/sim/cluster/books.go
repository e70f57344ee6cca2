package cluster

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/client"
)

// books are what a client makes of one host's stream of movements, through all its lives.
type books struct {
	tally  movement.Tally
	cursor string
	// round is the last whose movements are all in the tally.
	round base.Round
	// changed are the accounts that have moved since they were last compared.
	changed map[base.Address]bool
}

func (b *books) add(m *api.Movement) error {
	moved, err := m.Record()
	if err != nil {
		return err
	}
	for side := range moved.Sides {
		b.changed[side.Account] = true
	}
	if err := b.tally.Add(&moved); err != nil {
		return fmt.Errorf("its movement %s does not add up: %w", m.Cursor, err)
	}
	b.cursor = m.Cursor
	return nil
}

// readMovements reads the stream to its end. After a jump by snapshot it begins anew, with opening balances.
func (l *life) readMovements() error {
	b := &l.books
	for {
		path := api.IndexPath + "/allot/v1/movements?limit=50"
		if b.cursor != "" {
			path += "&after=" + b.cursor
		} else {
			*b = books{tally: movement.Tally{}, changed: map[base.Address]bool{}}
		}
		page, err := client.Get[api.MovementPage](l.ctx, l.client, path)
		if _, isGap := client.HistoryStart(err); isGap && b.cursor != "" {
			b.cursor = ""
			continue
		} else if err != nil {
			return fmt.Errorf("its movements: %w", err)
		}
		for i := range page.Movements {
			if err := b.add(&page.Movements[i]); err != nil {
				return err
			}
		}
		b.cursor, b.round = page.Next, max(b.round, page.Round)
		if len(page.Movements) == 0 {
			return nil
		}
	}
}

// checkBooks compares the movements with the coins and assets of each account that they concern.
// It leaves an account for the next time if the node is at another round by then.
func (l *life) checkBooks() error {
	if err := l.readMovements(); err != nil {
		return err
	}
	b := &l.books
	for address := range b.changed {
		a, err := client.Get[api.Account](l.ctx, l.client, "/v2/accounts/"+address.String())
		if err != nil || a.Round != b.round {
			return err
		}
		has := map[base.AssetID]base.Units{movement.Coins: base.Units(a.Amount)}
		for _, h := range a.Assets {
			has[h.Asset] = h.Amount
		}
		for h, sum := range b.tally {
			if h.Account == address && has[h.Asset] != sum {
				return fmt.Errorf("it gives %s %d of asset %d in round %d, and its movements make it %d",
					address, has[h.Asset], h.Asset, a.Round, sum)
			}
		}
		for asset, amount := range has {
			if amount != b.tally[movement.Holding{Account: address, Asset: asset}] {
				return fmt.Errorf("it gives %s %d of asset %d, which no movement brought", address, amount, asset)
			}
		}
		delete(b.changed, address)
		l.count(func(r *Report) { r.Tallies++ })
	}
	return nil
}
