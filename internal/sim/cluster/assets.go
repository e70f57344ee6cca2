package cluster

import (
	"fmt"
	"math/rand/v2"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
)

// issue is the total of each asset that the payer creates.
const issue base.Units = 1 << 40

// issuer is the payer's account. They hold only the assets that they created.
type issuer struct {
	Round  base.Round
	Assets []struct {
		ID     base.AssetID `json:"asset-id"`
		Amount base.Units
	}
}

func (l *life) issuer() (issuer, error) {
	return client.Get[issuer](l.ctx, l.client, "/v2/accounts/"+l.payer.address.String())
}

// public stands, in the history, for all who are sent an asset.
func public(id base.AssetID) base.Address {
	return base.Address(base.Hash("public", codec.Append64(nil, id)))
}

// trade creates an asset, or has a voter opt in and get some.
func (c *cluster) trade(random *rand.Rand) {
	l, holder := pick(random, c.honest...).running.Load(), pick(random, c.voters...).account
	if l == nil {
		return
	}
	seen, err := l.issuer()
	if err != nil {
		return
	}
	x := c.draft(c.payer, base.Address{}, 0)
	if len(seen.Assets) == 0 || random.IntN(20) == 0 {
		x.Type, x.Config = txn.AssetConfig, &txn.Config{Params: txn.AssetParams{Total: issue}}
		c.send(random, c.sign(c.payer, x))
		return
	}
	id, optIn := pick(random, seen.Assets...).ID, c.draft(holder, base.Address{}, 0)
	optIn.Type, optIn.Transfer = txn.AssetTransfer, txn.Transfer{Asset: id, Receiver: holder.address}
	x.Type = txn.AssetTransfer
	x.Transfer = txn.Transfer{Asset: id, Receiver: holder.address, Amount: base.Units(1 + random.IntN(1000))}
	transfer := c.sign(c.payer, x)
	transfer.to, transfer.amount = public(id), base.Amount(x.Transfer.Amount)
	c.send(random, c.sign(holder, optIn))
	c.send(random, transfer)
}

// checkAssets is checkBalance for what the payer has left of each asset.
func (l *life) checkAssets(read base.Round) error {
	seen, err := l.issuer()
	if err != nil || seen.Round > read {
		return err
	}
	for _, h := range seen.Assets {
		if want := issue - base.Units(l.history.received(public(h.ID), seen.Round)); h.Amount != want {
			return fmt.Errorf("it gives the issuer %d of asset %d in round %d, and the confirmed transfers make it %d",
				h.Amount, h.ID, seen.Round, want)
		} else if want < issue {
			l.count(func(r *Report) { r.Holdings++ })
		}
	}
	return nil
}
