package origin

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/upstream"
)

// So much is read along with its account or its application. Of more, each is read when it is wanted.
const (
	// FewItems is of an account's holdings, local states, assets and applications, which count as appItems.
	FewItems    = 1000
	FewBoxes    = 1000
	FewBoxBytes = 512 << 10

	appItems = 10
)

func read[T any](o *Origin, path string) (T, error) {
	return upstream.Get[T](o.ctx, o.algod.Client, path)
}

// unfit is the error for something in a reply that the ledger cannot hold.
func (o *Origin) unfit(what string, cause error) error {
	return o.algod.Fail("describes %s in a way that cannot be forked: %s", what, o.algod.Quote(cause.Error()))
}

var errOther = errors.New("the reply is about something else")

func (a algod) account(ctx context.Context, address base.Address, query string) (api.Account, error) {
	reply, err := upstream.Get[api.Account](ctx, a.Client, "/v2/accounts/"+address.String()+query)
	if err == nil && (reply.Address != address || reply.Status == "") {
		err = a.Fail("did not give account %s when asked for it", address)
	}
	return reply, err
}

func (o *Origin) fetchAccount(address base.Address) error {
	a, err := o.algod.account(o.ctx, address, "?exclude=all")
	if err != nil {
		return err
	}
	items := a.TotalAssets + a.TotalCreated + a.TotalApps + appItems*a.TotalCreatedApps
	if items > 0 && items <= FewItems {
		// An origin may have a lower limit on what it lists.
		if err := o.fetchWholeAccount(address); !upstream.IsUnknown(err) {
			return err
		}
	}
	return o.keepAccount(&a)
}

func (o *Origin) fetchWholeAccount(address base.Address) error {
	a, err := o.algod.account(o.ctx, address, "")
	if err != nil {
		return err
	}
	return o.keepAccount(&a)
}

// keepAccount keeps those of its lists too that have all that it counts. It leaves the parameters of applications
// to be read with their boxes.
func (o *Origin) keepAccount(a *api.Account) error {
	account, usage, err := accountOf(a)
	g := page{finding: finding{address: a.Address, account: &account, lists: map[books.Key]progress{}}}
	g.add(usage, err)
	for _, h := range a.Assets {
		g.add(holdingOf(a.Address, h), nil)
	}
	for _, asset := range a.CreatedAssets {
		g.add(assetOf(asset.ID, &asset.Params))
	}
	for _, l := range a.LocalStates {
		g.add(localsOf(a.Address, &l))
	}
	for _, app := range a.CreatedApps {
		g.addCreated(a.Address, app)
	}
	if err := cmp.Or(g.errs...); err != nil {
		return o.unfit("account "+a.Address.String(), err)
	}
	for kind, isWhole := range map[books.Kind]bool{
		books.KindHolding:    uint64(len(a.Assets)) == a.TotalAssets,
		books.KindCreated:    uint64(len(a.CreatedAssets)) == a.TotalCreated,
		books.KindLocals:     uint64(len(a.LocalStates)) == a.TotalApps,
		books.KindCreatedApp: uint64(len(a.CreatedApps)) == a.TotalCreatedApps,
	} {
		if isWhole {
			g.lists[kind.Key().Address(a.Address)] = whole
		}
	}
	return o.cache.keep(g.finding)
}

func (o *Origin) keepOne(t thing) error { return o.cache.keep(finding{things: []thing{t}}) }

// isSettledBy reads an account, and reports whether a record is known after that.
func (o *Origin) isSettledBy(account base.Address, key books.Key) (bool, error) {
	if _, err := o.Account(account); err != nil {
		return false, err
	}
	return o.cache.knows(key)
}

func (o *Origin) fetchHolding(holder base.Address, id base.AssetID) error {
	key := money.HoldingKey(holder, id)
	if settled, err := o.isSettledBy(holder, key); settled || err != nil {
		return err
	}
	reply, err := read[api.AccountAsset](o, fmt.Sprintf("/v2/accounts/%s/assets/%d", holder, id))
	switch {
	case upstream.SaysMissing(err, "account asset info not found"):
		return o.keepOne(thing{main: key})
	case err != nil:
		return err
	case reply.Holding.Asset != id:
		return o.unfit(fmt.Sprintf("a holding of asset %d", id), errOther)
	}
	return o.keepOne(holdingOf(holder, reply.Holding))
}

func (o *Origin) fetchLocals(account base.Address, id base.AppID) error {
	key := localsKey(account, id)
	if settled, err := o.isSettledBy(account, key); settled || err != nil {
		return err
	}
	reply, err := read[api.AccountApp](o, fmt.Sprintf("/v2/accounts/%s/applications/%d", account, id))
	switch {
	case upstream.SaysMissing(err, "account application info not found"),
		err == nil && reply.Local == nil && reply.Created != nil:
		return o.keepOne(thing{main: key})
	case err != nil:
		return err
	case reply.Local == nil || reply.Local.ID != id:
		return o.unfit(fmt.Sprintf("a local state of application %d", id), errOther)
	}
	locals, err := localsOf(account, reply.Local)
	if err != nil {
		return o.unfit(fmt.Sprintf("a local state of application %d", id), err)
	}
	return o.keepOne(locals)
}

func (o *Origin) fetchAsset(id base.AssetID) error {
	reply, err := read[api.Asset](o, fmt.Sprintf("/v2/assets/%d", id))
	if upstream.SaysMissing(err, "asset does not exist") {
		return o.keepOne(thing{main: money.AssetKey(id)})
	} else if err != nil {
		return err
	}
	asset, err := assetOf(id, &reply.Params)
	if reply.ID != id {
		err = errOther
	}
	if err != nil {
		return o.unfit(fmt.Sprintf("asset %d", id), err)
	}
	if _, err := o.Account(reply.Params.Creator); err != nil {
		return err
	}
	return o.keepOne(asset)
}

func (o *Origin) fetchApp(id base.AppID) error {
	reply, err := read[api.App](o, fmt.Sprintf("/v2/applications/%d", id))
	if upstream.SaysMissing(err, "application does not exist") {
		reply.ID = id
		if reply.Params, err = o.cache.spare(id); err == nil && reply.Params == nil {
			return o.keepOne(thing{main: apps.AppKey(id)})
		}
	}
	if err != nil {
		return err
	}
	app, err := appOf(id, reply.Params)
	if reply.ID != id {
		err = errOther
	}
	if err != nil {
		return o.unfit(fmt.Sprintf("application %d", id), err)
	}
	creator := reply.Params.Creator
	var reads errgroup.Group
	reads.Go(func() error { return o.fetchFewBoxes(id) })
	for _, payer := range slices.Compact([]base.Address{creator, cmp.Or(reply.Params.Sponsor, creator)}) {
		reads.Go(func() error {
			_, err := o.Account(payer)
			return err
		})
	}
	if err := reads.Wait(); err != nil {
		return err
	}
	return o.keepOne(app)
}

// fetchFewBoxes reads an application's account, and all its boxes if they are few.
func (o *Origin) fetchFewBoxes(id base.AppID) error {
	return o.shared(fmt.Sprint("few boxes of ", id), func() error { return o.listFewBoxes(id) })
}

func (o *Origin) listFewBoxes(id base.AppID) error {
	usage, err := books.UsageOf(o, txn.AppAddress(id))
	if err != nil || usage.Boxes > FewBoxes || usage.BoxBytes > FewBoxBytes {
		return err
	}
	all := apps.BoxKey(id, nil)
	if usage.Boxes == 0 {
		return o.cache.keep(finding{lists: map[books.Key]progress{all: whole}})
	}
	if p, err := o.cache.progress(all); err != nil || p != (progress{}) {
		return err
	}
	if err := o.listBoxes(all, progress{}); !upstream.IsUnknown(err) { // An origin need not list boxes to give one.
		return err
	}
	return nil
}

func (o *Origin) fetchBox(id base.AppID, name []byte) error {
	// Boxes outlast their application, so this does not go by way of that.
	if err := o.fetchFewBoxes(id); err != nil {
		return err
	}
	if known, err := o.cache.knows(apps.BoxKey(id, name)); known || err != nil {
		return err
	}
	path := fmt.Sprintf("/v2/applications/%d/box?name=%s", id, url.QueryEscape(base.SpellBytes(name)))
	reply, err := read[api.BoxReply](o, path)
	if upstream.SaysMissing(err, "box not found") {
		return o.keepOne(thing{main: apps.BoxKey(id, name)})
	} else if err != nil {
		return err
	}
	box, err := boxOf(id, name, append([]byte{}, reply.Value...))
	if !bytes.Equal(reply.Name, name) {
		err = errOther
	}
	if err != nil {
		return o.unfit(fmt.Sprintf("a box of application %d", id), err)
	}
	return o.keepOne(box)
}
