// Package origin is the state of a network that is forked. It reads each thing from an algod API when that is first
// wanted, and keeps the first answer for good, also one that says there is no such thing.
//
// An algod API answers only for its last round. So what belongs together is read together: an account with all that
// it holds, and an application with its account and its boxes, unless they are many.
package origin

import (
	"context"
	"encoding/json"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sync/singleflight"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/upstream"
)

// Origin implements ledger.Origin. It is safe for concurrent use.
type Origin struct {
	point   Point
	algod   algod
	cache   *cache
	checked atomic.Pointer[time.Time]
	reading singleflight.Group

	ctx  context.Context
	stop context.CancelFunc
}

// Open returns the origin of a fork, and keeps what it reads in dir. It asks nothing yet.
func Open(disk vfs.FS, dir string, address upstream.Address, p Point) (*Origin, error) {
	client, err := upstream.New(address)
	if err != nil {
		return nil, err
	}
	a := algod{client}
	c, err := openCache(disk, dir)
	if err != nil {
		return nil, fmt.Errorf("opening what the fork has read, in %s: %w", dir, err)
	}
	o := &Origin{point: p, algod: a, cache: c}
	o.checked.Store(&p.surveyed)
	o.ctx, o.stop = context.WithCancel(context.Background())
	return o, nil
}

// Interrupt makes all readings from the network fail, from those under way on.
func (o *Origin) Interrupt() { o.stop() }

// Close is for an origin that is no longer in use.
func (o *Origin) Close() error {
	o.stop()
	o.algod.Close()
	return o.cache.db.Close()
}

// Point returns where the fork leaves the origin.
func (o *Origin) Point() Point { return o.point }

// Fork returns what a ledger needs to begin there.
func (o *Origin) Fork() *ledger.Fork {
	p := o.point
	return &ledger.Fork{Origin: o, Round: max(p.Round, ledger.FirstForkRound), Counter: p.Counter, Supply: p.Supply}
}

// Account returns one without its voting keys, since the origin's voters do not vote on the fork.
func (o *Origin) Account(address base.Address) (books.Account, error) {
	value, found, err := o.cache.get(accountKey(address))
	if err == nil && !found {
		if _, err := o.Record(books.UsageKey(address)); err != nil { // The two are kept together.
			return books.Account{}, err
		}
		value, _, err = o.cache.get(accountKey(address))
	}
	if err != nil {
		return books.Account{}, err
	}
	r := codec.NewReader(value)
	account := books.ReadAccount(r)
	return account, r.Done("an account of the fork's origin")
}

// Record implements books.Records.
func (o *Origin) Record(key books.Key) ([]byte, error) {
	fetch, err := o.wanting(key)
	if fetch != nil {
		err = fetch()
	}
	if err != nil {
		return nil, err
	}
	return o.cache.record(key)
}

// wanting returns how to fetch a record, or nil if there is no need to.
func (o *Origin) wanting(key books.Key) (func() error, error) {
	main, read := o.sourceOf(key)
	if read == nil {
		return nil, nil
	}
	known, err := o.cache.knows(main)
	if err == nil && !known && main != key {
		known, err = o.cache.knows(key)
	}
	if err != nil || known {
		return nil, err
	}
	return func() error { return o.fetch(recordKey(main), read) }, nil
}

// fetch reads what belongs under a key of the cache. Whoever wants that meanwhile waits for the same reading.
func (o *Origin) fetch(key []byte, read func() error) error {
	return o.shared(string(key), func() error {
		if err := o.shared("genesis", func() error { return o.Check(o.ctx) }); err != nil {
			return err
		}
		return read()
	})
}

func (o *Origin) shared(name string, do func() error) error {
	_, err, _ := o.reading.Do(name, func() (any, error) { return nil, do() })
	return err
}

// addressAt returns the one that begins at a place in a key.
func addressAt(key books.Key, place int) base.Address { return base.Address([]byte(key[place:])) }

// firstID returns the one that follows a key's kind.
func firstID(key books.Key) uint64 { return key[:idEnd].LastNumber() }

// The lengths of a kind with an ID, and with an address.
const (
	idEnd      = 1 + 8
	addressEnd = 1 + len(base.Address{})
)

// sourceOf returns the main record of the thing that a record belongs to, and how to fetch that thing.
// It returns nil for what no origin has.
func (o *Origin) sourceOf(key books.Key) (main books.Key, fetch func() error) {
	var (
		id      uint64
		account base.Address
	)
	kind := books.Kind(key[0])
	switch kind {
	case books.KindUsage:
		return key, func() error { return o.fetchAccount(addressAt(key, 1)) }
	case books.KindAsset, books.KindApp, books.KindGlobals, books.KindBox:
		id = firstID(key)
	case books.KindCreated, books.KindCreatedApp, books.KindHolding, books.KindLocals:
		account, id = addressAt(key, 1), key.LastNumber()
	case books.KindHolder, books.KindOptedIn:
		id, account = firstID(key), key.LastAddress()
	default:
	}
	asset, app := base.AssetID(id), base.AppID(id)
	switch {
	case !o.mayHave(id):
		return "", nil
	case kind == books.KindAsset || kind == books.KindCreated:
		return money.AssetKey(asset), func() error { return o.fetchAsset(asset) }
	case kind == books.KindHolding || kind == books.KindHolder:
		return money.HoldingKey(account, asset), func() error { return o.fetchHolding(account, asset) }
	case kind == books.KindLocals || kind == books.KindOptedIn:
		return localsKey(account, app), func() error { return o.fetchLocals(account, app) }
	case kind != books.KindBox:
		return apps.AppKey(app), func() error { return o.fetchApp(app) }
	case isBoxName([]byte(key[idEnd:])):
		return key, func() error { return o.fetchBox(app, []byte(key[idEnd:])) }
	}
	return "", nil
}

// mayHave reports whether an ID could be one of the origin's.
func (o *Origin) mayHave(id uint64) bool { return id != 0 && id <= uint64(o.point.Counter) }

// Block implements ledger.Origin.
func (o *Origin) Block(r base.Round) (b avm.Block, found bool, _ error) {
	r = min(r, o.point.Round) // A fork of a very young network begins a little later.
	value, found, err := o.cache.get(blockKey(r))
	if err != nil {
		return b, false, err
	} else if found {
		return b, true, json.Unmarshal(value, &b)
	}
	if err := o.Check(o.ctx); err != nil {
		return b, false, err
	}
	h, err := o.algod.header(o.ctx, r)
	if err != nil {
		return b, false, err
	}
	b = avm.Block{
		Parent:   base.Digest(h.Prev),
		Time:     h.Seconds,
		Proposer: h.Proposer,
		Fees:     h.Fees,
		Counter:  uint64(h.Counter),
		Protocol: fmt.Sprintf("%.200s", h.Protocol),
	}
	copy(b.Seed[:], h.Seed)
	copy(b.PaysetRoot[:], h.Payset)
	if value, err = json.Marshal(b); err != nil {
		return b, false, err
	}
	return b, true, o.cache.db.Set(blockKey(r), value, nil)
}
