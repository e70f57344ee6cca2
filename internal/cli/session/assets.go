package session

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
)

// ParseAssetID takes no name: that would let a stranger's asset pass for another.
func ParseAssetID(text string) (base.AssetID, error) {
	id, err := strconv.ParseUint(strings.TrimPrefix(text, "#"), 10, 64)
	if err != nil || id == 0 {
		return 0, fmt.Errorf(
			"%.40q is not an asset's ID: give its number, since anybody can create an asset with any name; "+
				"see `allot asset list ACCOUNT`", text)
	}
	return base.AssetID(id), nil
}

// Asset fetches the asset with an ID that was typed.
func (s *Session) Asset(text string) (*client.Asset, error) {
	id, err := ParseAssetID(text)
	if err != nil {
		return nil, err
	}
	node, err := s.Connect()
	if err != nil {
		return nil, err
	}
	return node.Asset(s.Cmd.Context(), id)
}

// IndexedAsset is Asset from an index, which also knows those that are destroyed.
func (s *Session) IndexedAsset(index *client.Indexer, text string) (*client.Asset, error) {
	id, err := ParseAssetID(text)
	if err != nil {
		return nil, err
	}
	return index.Asset(s.Cmd.Context(), id)
}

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

// Speller returns one that asks for an asset's decimals, if the command has a node.
func (s *Session) Speller() Speller {
	known := map[base.AssetID]*client.Asset{}
	return func(id base.AssetID, n base.Units) string {
		if _, asked := known[id]; !asked && s.Node != nil {
			known[id], _ = s.Node.Asset(s.Cmd.Context(), id) // Base units are as true.
		}
		if known[id] == nil {
			return InBaseUnits(id, n)
		}
		return known[id].Spell(n)
	}
}

// describeAssetPart is for all but a transfer.
func describeAssetPart(out io.Writer, p *client.Transaction, label func(base.Address) string, spell Speller) {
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
		describeRoles(out, a.Params, label)
	case txn.Creates:
		fmt.Fprintf(out, "New asset by %s\n", sender)
		DescribeAsset(out, a.Params, label)
	}
}

// DescribeAsset shows all but its creator.
func DescribeAsset(out io.Writer, a *client.Asset, label func(base.Address) string) {
	detail(out, a.ID != 0, "Asset", fmt.Sprint(a.ID))
	detail(out, a.Name != "", "Name", a.Name)
	detail(out, a.Unit != "", "Unit", a.Unit)
	detail(out, true, "Total", fmt.Sprintf("%s, with %d decimals", a.Total.Decimal(a.Decimals), a.Decimals))
	detail(out, a.URL != "", "URL", a.URL)
	detail(out, a.MetadataHash != nil, "Metadata", fmt.Sprintf("%x", a.MetadataHash))
	detail(out, a.DefaultFrozen, "Holdings", "start frozen")
	describeRoles(out, a, label)
}

func describeRoles(out io.Writer, a *client.Asset, label func(base.Address) string) {
	for i, holder := range []base.Address{a.Manager, a.Reserve, a.Freeze, a.Clawback} {
		who := "nobody, for good"
		if !holder.IsZero() {
			who = label(holder)
		}
		detail(out, true, []string{"Manager", "Reserve", "Freeze", "Clawback"}[i], who)
	}
}
