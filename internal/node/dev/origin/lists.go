package origin

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/serve/upstream"
)

const (
	pageItems = 1000
	// pageApps is lower, since each comes with its programs.
	pageApps = 200
	// maxPages bounds those that are read to find one next item.
	maxPages      = 100
	maxTokenBytes = 256
)

// Next implements ledger.Origin. An algod API lists what an account has, and an application's boxes. Any other
// list has only what has been read.
func (o *Origin) Next(prefix, after books.Key) (books.Key, error) {
	readPage := o.listerOf(prefix)
	if readPage == nil {
		return o.cache.next(prefix, after)
	}
	for range maxPages {
		// The progress comes first, so that next has all that it covers.
		isWhole, wholeErr := o.cache.isListed(prefix, whole.through)
		p, progressErr := o.cache.progress(prefix)
		next, err := o.cache.next(prefix, after)
		if err := cmp.Or(wholeErr, progressErr, err); err != nil {
			return "", err
		} else if isWhole || next != "" && next <= p.through {
			return next, o.readAhead(prefix, next)
		}
		if err := o.fetch(listKey(prefix), func() error { return readPage(prefix, p) }); err != nil {
			return "", err
		}
	}
	return "", o.algod.Fail("has a list of which %d pages did not reach the next item; ask again to read on", maxPages)
}

// readAhead reads a creator's applications several at once, where whoever lists them would read one after another.
func (o *Origin) readAhead(prefix, key books.Key) error {
	if key == "" || books.Kind(key[0]) != books.KindCreatedApp {
		return nil
	}
	appKey := func() books.Key { return apps.AppKey(base.AppID(key.LastNumber())) }
	if fetch, err := o.wanting(appKey()); fetch == nil {
		return err
	}
	var ahead []books.Key
	for key != "" && len(ahead) < MaxPrefetching {
		ahead = append(ahead, appKey())
		var err error
		if key, err = o.cache.next(prefix, key); err != nil {
			return err
		}
	}
	return o.fetchAll(o.ctx, ahead)
}

// listerOf returns what reads the next page of the records with a prefix, or nil.
func (o *Origin) listerOf(prefix books.Key) func(books.Key, progress) error {
	switch kind := books.Kind(prefix[0]); {
	case kind == books.KindBox && len(prefix) >= idEnd && len(prefix) <= idEnd+avm.MaxKeyBytes:
		if o.mayHave(firstID(prefix)) {
			return o.listBoxes
		}
	case len(prefix) != addressEnd:
	case kind == books.KindHolding || kind == books.KindCreated:
		return o.ofAccount(o.listAssets)
	case kind == books.KindLocals || kind == books.KindCreatedApp:
		return o.ofAccount(o.listApps)
	}
	return nil
}

// ofAccount pages only through what does not come with the account itself.
func (o *Origin) ofAccount(list func(base.Address, progress) error) func(books.Key, progress) error {
	return func(prefix books.Key, p progress) error {
		address := addressAt(prefix, 1)
		if _, err := o.Account(address); err != nil {
			return err
		}
		if now, err := o.cache.progress(prefix); err != nil || now != p {
			return err
		}
		if err := list(address, p); !upstream.IsUnknown(err) {
			return err
		}
		return o.fetchWholeAccount(address)
	}
}

func (p progress) query() string {
	if p.token == "" {
		return ""
	}
	return "&next=" + url.QueryEscape(p.token)
}

// page gathers the things of one reply.
type page struct {
	finding
	errs []error
}

func (g *page) add(t thing, err error) { g.things, g.errs = append(g.things, t), append(g.errs, err) }

// addCreated only lists an application, which is to be read with its boxes.
func (g *page) addCreated(creator base.Address, app api.App) {
	g.add(oneRecord(appListing(creator, app.ID), books.Listed), nil)
	g.spares = append(g.spares, app)
}

// keepPage keeps a page that has taken some lists up to the same end of a key. token is that of the next page.
func (o *Origin) keepPage(g *page, what, token string, end books.Key, prefixes ...books.Key) error {
	if len(token) > maxTokenBytes {
		g.errs = append(g.errs, errors.New("the token of the next page is too long"))
	}
	if err := cmp.Or(g.errs...); err != nil {
		return o.unfit(what, err)
	}
	g.lists = map[books.Key]progress{}
	for _, prefix := range prefixes {
		g.lists[prefix] = progress{through: prefix + end, token: token}
		if token == "" {
			g.lists[prefix] = whole
		}
	}
	return o.cache.keep(g.finding)
}

// listAssets reads a page of an account's holdings. Whoever creates an asset holds it.
func (o *Origin) listAssets(address base.Address, p progress) error {
	path := fmt.Sprintf("/v2/accounts/%s/assets?limit=%d%s", address, pageItems, p.query())
	reply, err := read[api.AccountAssets](o, path)
	if err != nil {
		return err
	}
	var (
		g   page
		end books.Key
	)
	for _, h := range reply.Holdings {
		g.add(holdingOf(address, h.Holding), nil)
		if h.Params != nil && h.Params.Creator == address {
			g.add(assetOf(h.Holding.Asset, h.Params))
		}
		end = books.Key("").Number(uint64(h.Holding.Asset))
	}
	return o.keepPage(&g, "the holdings of "+address.String(), reply.Next, end,
		books.KindHolding.Key().Address(address), books.KindCreated.Key().Address(address))
}

// listApps reads a page of the applications that an account has created or opted in to.
func (o *Origin) listApps(address base.Address, p progress) error {
	path := fmt.Sprintf("/v2/accounts/%s/applications?include=params&limit=%d%s", address, pageApps, p.query())
	reply, err := read[api.AccountApps](o, path)
	if err != nil {
		return err
	}
	var (
		g   page
		end books.Key
	)
	for _, app := range reply.Apps {
		if app.Local != nil {
			g.add(localsOf(address, app.Local))
		}
		if app.Params != nil && app.Params.Creator == address {
			g.addCreated(address, api.App{ID: app.ID, Params: app.Params})
		}
		end = books.Key("").Number(uint64(app.ID))
	}
	return o.keepPage(&g, "the applications of "+address.String(), reply.Next, end,
		books.KindLocals.Key().Address(address), books.KindCreatedApp.Key().Address(address))
}

// listBoxes reads a page of boxes with their contents. From an older algod it reads all their names.
func (o *Origin) listBoxes(prefix books.Key, p progress) error {
	id, start := base.AppID(firstID(prefix)), []byte(prefix[idEnd:])
	path := fmt.Sprintf("/v2/applications/%d/boxes", id)
	query := fmt.Sprintf("?include=values&limit=%d%s", pageItems, p.query())
	if len(start) > 0 {
		query += "&prefix=" + url.QueryEscape(base.SpellBytes(start))
	}
	reply, err := read[api.Boxes](o, path+query)
	if upstream.IsUnknown(err) {
		prefix = prefix[:idEnd]
		reply, err = read[api.Boxes](o, path)
	}
	if err != nil {
		return err
	}
	var (
		g   page
		end books.Key
	)
	for _, box := range reply.Boxes {
		g.add(boxOf(id, box.Name, box.Value))
		end = books.Key(box.Name[min(len(start), len(box.Name)):])
	}
	if reply.Boxes == nil && reply.Round == 0 {
		g.errs = append(g.errs, errOther)
	}
	return o.keepPage(&g, fmt.Sprintf("the boxes of application %d", id), reply.Next, end, prefix)
}
