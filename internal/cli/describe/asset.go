package describe

import (
	"fmt"
	"io"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
)

// Speller writes an amount of an asset.
type Speller func(base.AssetID, base.Units) string

// OrCoins also takes movement.Coins, which it writes as a bare number.
func (spell Speller) OrCoins(id base.AssetID, n base.Units) string {
	if id == movement.Coins {
		return base.Amount(n).Coins()
	}
	return spell(id, n)
}

// InBaseUnits is the Speller that needs no node.
func InBaseUnits(id base.AssetID, n base.Units) string {
	return fmt.Sprintf("%d base units of asset %d", n, id)
}

// assetPart is for all but a transfer.
func assetPart(out io.Writer, p *client.Transaction, label func(base.Address) string, spell Speller) {
	a, sender := p.Asset, label(p.Sender)
	switch a.Action {
	case txn.ClawsBack:
		fmt.Fprintf(out, "CLAWBACK by %s of %s from %s to %s\n",
			sender, spell(a.ID, a.Amount), label(a.Holder), label(a.Receiver))
	case txn.OptsIn:
		fmt.Fprintf(out, "Opt-in by %s to asset %d\n", sender, a.ID)
	case txn.Freezes, txn.Thaws:
		fmt.Fprintf(out, "%s by %s of asset %d as held by %s\n",
			strings.ToUpper(string(a.Action)), sender, a.ID, label(a.Holder))
	case txn.Destroys:
		fmt.Fprintf(out, "DESTRUCTION by %s of asset %d\n", sender, a.ID)
	case txn.Configures:
		fmt.Fprintf(out, "NEW ROLES by %s for asset %d\n", sender, a.ID)
		roles(out, a.Params, label)
	case txn.Creates:
		fmt.Fprintf(out, "New asset by %s\n", sender)
		Asset(out, a.Params, label)
	}
}

// Asset shows all but its creator.
func Asset(out io.Writer, a *client.Asset, label func(base.Address) string) {
	detail(out, a.ID != 0, "Asset", fmt.Sprint(a.ID))
	detail(out, a.Name != "", "Name", a.Name)
	detail(out, a.Unit != "", "Unit", a.Unit)
	detail(out, true, "Total", fmt.Sprintf("%s, with %d decimals", a.Total.Decimal(a.Decimals), a.Decimals))
	detail(out, a.URL != "", "URL", a.URL)
	detail(out, a.MetadataHash != nil, "Metadata", fmt.Sprintf("%x", a.MetadataHash))
	detail(out, a.DefaultFrozen, "Holdings", "start frozen")
	roles(out, a, label)
}

func roles(out io.Writer, a *client.Asset, label func(base.Address) string) {
	for i, holder := range []base.Address{a.Manager, a.Reserve, a.Freeze, a.Clawback} {
		who := "nobody, for good"
		if !holder.IsZero() {
			who = label(holder)
		}
		detail(out, true, []string{"Manager", "Reserve", "Freeze", "Clawback"}[i], who)
	}
}
