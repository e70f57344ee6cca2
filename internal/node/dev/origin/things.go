package origin

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

// This file turns algod's JSON into the ledger's records. It refuses whatever the ledger could not hold.

func localsKey(account base.Address, id base.AppID) books.Key {
	return apps.StoreKey(avm.Store{App: id, Local: true, Account: account})
}

func isBoxName(name []byte) bool { return len(name) >= 1 && len(name) <= avm.MaxKeyBytes }

func oneRecord(key books.Key, value []byte) thing {
	return thing{main: key, records: map[books.Key][]byte{key: value}}
}

func accountOf(a *api.Account) (books.Account, thing, error) {
	usage := books.Usage{
		Holdings:      a.TotalAssets,
		CreatedAssets: a.TotalCreated,
		Apps:          a.TotalApps,
		CreatedApps:   a.TotalCreatedApps,
		ExtraPages:    a.ExtraPages,
		SchemaUints:   a.Schema.Uints,
		SchemaBytes:   a.Schema.Bytes,
		Boxes:         a.Boxes,
		BoxBytes:      a.BoxBytes,
	}
	record, weight, fits := usage.Record()
	if !fits {
		return books.Account{}, thing{}, errors.New("it keeps more than an account can")
	}
	account := books.Account{Balance: a.Amount, Weight: weight, NonParticipating: a.Status == "Not Participating"}
	if a.AuthAddr != a.Address {
		account.AuthAddr = a.AuthAddr
	}
	return account, oneRecord(books.UsageKey(a.Address), record), nil
}

func holdingOf(holder base.Address, h api.Holding) thing {
	return thing{
		main:    money.HoldingKey(holder, h.Asset),
		records: money.HoldingRecords(holder, h.Asset, money.Holding{Amount: h.Amount, Frozen: h.Frozen}),
	}
}

func assetOf(id base.AssetID, p *api.AssetParams) (thing, error) {
	a := &money.Asset{Creator: p.Creator, AssetParams: txn.AssetParams{
		Total:         p.Total,
		Decimals:      p.Decimals,
		DefaultFrozen: p.DefaultFrozen,
		Name:          cmp.Or(string(p.NameBytes), p.Name),
		UnitName:      cmp.Or(string(p.UnitBytes), p.Unit),
		URL:           cmp.Or(string(p.URLBytes), p.URL),
		Roles:         txn.Roles{Manager: p.Manager, Reserve: p.Reserve, Freeze: p.Freeze, Clawback: p.Clawback},
	}}
	copy(a.MetadataHash[:], p.MetadataHash)
	if p.Creator.IsZero() {
		return thing{}, errors.New("it has no creator")
	} else if err := a.Check(); err != nil {
		return thing{}, err
	}
	listing := books.KindCreated.Key().Address(p.Creator).Number(uint64(id))
	return thing{main: money.AssetKey(id), records: money.AssetRecords(id, a), listing: listing}, nil
}

func appListing(creator base.Address, id base.AppID) books.Key {
	return books.KindCreatedApp.Key().Address(creator).Number(uint64(id))
}

func schemaOf(s api.Schema, most uint64) (txn.Schema, error) {
	if s.Uints > most || s.Bytes > most {
		return txn.Schema{}, fmt.Errorf("it has a schema of over %d keys", most)
	}
	return txn.Schema{Uints: s.Uints, Bytes: s.Bytes}, nil
}

func valuesOf(s api.Schema, keys []api.KeyValue) (apps.Values, error) {
	schema, err := schemaOf(s, txn.MaxGlobalKeys)
	if err != nil {
		return nil, err
	}
	values := apps.NewValues(schema)
	for _, k := range keys {
		value := avm.Uint(k.Value.Uint)
		if k.Value.Type == api.TypeBytes {
			value = avm.Bytes(k.Value.Bytes)
		}
		if len(k.Key) > avm.MaxKeyBytes || len(k.Key)+len(value.Bytes) > avm.MaxKeyValueBytes {
			return nil, errors.New("it has a key or a value that is too long")
		}
		if values, err = values.With(k.Key, &value); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func appOf(id base.AppID, p *api.AppParams) (thing, error) {
	switch {
	case p == nil || p.Creator.IsZero():
		return thing{}, errors.New("it has no creator")
	case len(p.Approval)+len(p.Clear) > txn.MaxAppBytes || p.ExtraPages > txn.MaxExtraPages:
		return thing{}, fmt.Errorf("its programs may take over %d bytes", txn.MaxAppBytes)
	}
	globals, globalErr := valuesOf(p.GlobalSchema, p.Global)
	localSchema, localErr := schemaOf(p.LocalSchema, txn.MaxLocalKeys)
	if err := cmp.Or(globalErr, localErr); err != nil {
		return thing{}, err
	}
	app := &avm.App{
		Creator:      p.Creator,
		Approval:     p.Approval,
		Clear:        p.Clear,
		GlobalSchema: globals.Schema(),
		LocalSchema:  localSchema,
		ExtraPages:   p.ExtraPages,
		Updates:      p.Version,
		Sponsor:      p.Sponsor,
	}
	if p.ForeignBoxReads {
		app.Sharing |= avm.ForeignReads
	}
	if p.FamilyBoxAccess {
		app.Sharing |= avm.FamilyAccess
	}
	records := apps.AppRecords(id, app, globals)
	return thing{main: apps.AppKey(id), records: records, listing: appListing(p.Creator, id)}, nil
}

func localsOf(account base.Address, l *api.LocalState) (thing, error) {
	values, err := valuesOf(l.Schema, l.Keys)
	return thing{main: localsKey(account, l.ID), records: apps.LocalRecords(account, l.ID, values)}, err
}

// boxOf takes nil contents for ones that are not known.
func boxOf(id base.AppID, name, contents []byte) (thing, error) {
	if !isBoxName(name) || len(contents) > avm.MaxBoxBytes {
		return thing{}, errors.New("it has a name or contents of a size that no box has")
	}
	box := oneRecord(apps.BoxKey(id, name), apps.BoxRecord(contents))
	box.onlyNamed = contents == nil
	return box, nil
}
