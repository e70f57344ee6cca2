package apps

import (
	"errors"
	"fmt"
	"math"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

// view is the state as the programs of one group see it. Its exported methods implement avm.Ledger.
type view struct {
	block Block
	rules rules.Rules
	meter meter
}

func (v *view) Round() base.Round { return v.block.Draft.Round() }

func (v *view) Time() uint64 { return uint64(v.block.Source.Time() / 1000) }

func (v *view) Account(address base.Address) avm.Account {
	a := v.meter.account(address)
	var u books.Usage
	if a.Weight > 0 {
		var err error
		u, err = books.UsageOf(&v.meter, address)
		v.meter.note(err)
	}
	return avm.Account{
		Balance:       a.Balance,
		MinBalance:    money.MinBalance(v.block.Params, a.Weight),
		AuthAddr:      a.AuthAddr,
		Schema:        txn.Schema{Uints: u.SchemaUints, Bytes: u.SchemaBytes},
		ExtraPages:    u.ExtraPages,
		AppsCreated:   u.CreatedApps,
		AppsOptedIn:   u.Apps,
		AssetsCreated: u.CreatedAssets,
		AssetsOptedIn: u.Holdings,
		Boxes:         u.Boxes,
		BoxesSize:     u.BoxBytes,
		Online:        a.Registered() != nil,
		Seen:          a.Presence().Seen,
	}
}

func (v *view) stakes(address base.Address) (own, total base.Amount) {
	v.meter.group.Charge(2 * lookWork)
	stake, all, err := v.block.Source.NextStake(address)
	v.meter.note(err)
	unit := base.Amount(1)
	if v.rules.Incentives && !v.block.Constants.Authority.IsZero() {
		// A member's stake is 1, and contracts take it for an amount.
		unit = min(avm.FullStake, math.MaxInt64/base.Amount(max(all, 1)))
	}
	return unit * base.Amount(stake), unit * base.Amount(all)
}

func (v *view) Stake(address base.Address) base.Amount {
	own, _ := v.stakes(address)
	return own
}

func (v *view) TotalStake() base.Amount {
	_, total := v.stakes(base.Address{})
	return total
}

func (v *view) LastProposed(address base.Address) base.Round {
	if !v.rules.Incentives {
		return 0
	}
	round, err := LastProposed(&v.meter, address)
	v.meter.note(err)
	return round
}

func (v *view) Holding(holder base.Address, id base.AssetID) (avm.Holding, bool) {
	h, found, err := money.HoldingOf(&v.meter, holder, id)
	v.meter.note(err)
	return avm.Holding(h), found
}

func (v *view) Asset(id base.AssetID) (avm.Asset, bool) {
	v.meter.group.Charge(2 * lookWork)
	a, found, err := money.AssetOf(&v.meter, id)
	v.meter.note(err)
	return avm.Asset{AssetParams: a.AssetParams, Creator: a.Creator}, found
}

func (v *view) App(id base.AppID) *avm.App {
	a, err := AppOf(&v.meter, id)
	v.meter.note(err)
	return a
}

func (v *view) Share(id base.AppID, sharing avm.Sharing) {
	if app := v.App(id); app != nil && app.Sharing != sharing {
		app.Sharing = sharing // It was decoded for this call alone.
		v.meter.write(AppKey(id), encodeApp(app))
	}
}

func (v *view) values(s avm.Store) Values {
	values, err := ValuesOf(&v.meter, s)
	v.meter.group.Charge(avm.Work(min(len(values), 400) / searchedBytes))
	v.meter.note(err)
	return values
}

func (v *view) Has(s avm.Store) bool { return len(v.values(s)) > 0 }

func (v *view) Get(s avm.Store, key []byte) (avm.Value, bool) { return v.values(s).Get(key) }

func (v *view) Put(s avm.Store, key []byte, value avm.Value) error { return v.replace(s, key, &value) }

func (v *view) Delete(s avm.Store, key []byte) { v.meter.note(v.replace(s, key, nil)) }

func (v *view) replace(s avm.Store, key []byte, value *avm.Value) error {
	values := v.values(s)
	if len(values) < schemaBytes {
		return fmt.Errorf("app %d has no such state", s.App)
	}
	values, err := values.With(key, value)
	if err != nil {
		return err
	}
	v.meter.write(StoreKey(s), values)
	return nil
}

func (v *view) Box(app base.AppID, name []byte) ([]byte, bool) {
	contents, found, err := BoxOf(&v.meter, app, name)
	v.meter.note(err)
	return contents, found
}

func (v *view) SetBox(app base.AppID, name, contents []byte) {
	old, existed := v.Box(app, name)
	exists := contents != nil
	v.meter.write(BoxKey(app, name), BoxRecord(contents))
	if existed == exists && len(old) == len(contents) {
		return
	}
	v.meter.changeUsage(v.meter.group, txn.AppAddress(app), func(u *books.Usage) {
		if existed {
			u.Boxes--
			u.BoxBytes -= uint64(len(name) + len(old))
		}
		if exists {
			u.Boxes++
			u.BoxBytes += uint64(len(name) + len(contents))
		}
	})
}

func (v *view) Perform(g *avm.Group, i int) error {
	t, writes := &g.Txns[i], v.block.Draft.Writes()
	err := v.block.Inner(g, i)
	if t.Type != txn.AppCall { // Its rules read and write behind the meter.
		g.Charge(writeWork * avm.Work(v.block.Draft.Writes()-writes))
	}
	g.Created(t.Asset, 0)
	if !errors.Is(err, books.ErrRefused) {
		v.meter.note(err)
	}
	return err
}

func (v *view) Block(round base.Round) (avm.Block, bool) {
	b, held, err := blockOf(&v.meter, round, v.block.Constants.Protocol)
	v.meter.note(err)
	if fork, is := v.block.Source.(Forked); is && held != round {
		b, found, err := fork.OriginBlock(round)
		v.meter.note(err)
		return b, found
	}
	return b, held == round
}
