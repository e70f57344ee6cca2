package origin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/edit"
	"github.com/allot-ledger/allot/internal/serve/upstream"
)

const (
	// idSpacing parts a fork's IDs from its origin's by at least half as much: over a century at 100,000
	// transactions a second. The IDs of a fork of a fork, and so on to the eighth, are still exact in JavaScript.
	idSpacing books.Counter = 1e15
	// usualValidity is that of a network whose genesis does not say.
	usualValidity base.Round = 1000
	// lastSecond is that of the year 9999.
	lastSecond = 253_402_300_799
	// checkEvery bounds how long another network could answer at the origin's address without that being noticed.
	checkEvery = 2 * time.Second
)

// ErrOtherNetwork marks an address at which another network answers than the one that was forked.
var ErrOtherNetwork = errors.New("is not the network that was forked")

// Point is where a fork leaves its origin.
type Point struct {
	GenesisID   string      `json:"genesis_id"`
	GenesisHash base.Digest `json:"genesis_hash"`
	// Round and Time are those of the origin's last block.
	Round base.Round     `json:"round"`
	Time  base.Timestamp `json:"time_ms"`
	// Counter is below each ID that the fork makes, and above each that the origin ever will.
	Counter books.Counter `json:"counter"`
	Supply  base.Amount   `json:"supply"`

	MinFee      base.Amount `json:"min_fee"`
	MinBalance  base.Amount `json:"min_balance"`
	MaxValidity base.Round  `json:"max_validity"`

	surveyed time.Time // Zero for one that was read from a file.
}

// Survey returns the point at which a fork would leave a network now.
func Survey(ctx context.Context, address upstream.Address) (p Point, _ error) {
	client, err := upstream.New(address)
	if err != nil {
		return p, err
	}
	a := algod{client}
	defer a.Close()
	params, err := a.params(ctx)
	if upstream.IsUnknown(err) {
		return p, fmt.Errorf("%w; the URL to fork is that of an algod API, without /v2", err)
	} else if err != nil {
		return p, err
	}
	p.GenesisID, p.GenesisHash = a.Quote(params.GenesisID), base.Digest(params.GenesisHash)
	p.Round, p.MinFee, p.surveyed = params.LastRound, params.MinFee, time.Now()

	var (
		last   header
		supply api.Supply
		empty  api.Account
	)
	reads, ctx := errgroup.WithContext(ctx)
	reads.Go(func() (err error) { last, err = a.header(ctx, p.Round); return err })
	reads.Go(func() (err error) {
		supply, err = upstream.Get[api.Supply](ctx, a.Client, "/v2/ledger/supply")
		return err
	})
	reads.Go(func() (err error) { empty, err = a.account(ctx, edit.Mint, "?exclude=all"); return err })
	reads.Go(func() (err error) { p.MaxValidity, err = a.maxValidity(ctx); return err })
	if err := reads.Wait(); err != nil {
		return p, err
	}
	if p.Round > genesis.LastRound/2 || last.Seconds > lastSecond || last.Counter > 50*idSpacing {
		return p, a.Fail("has a round, a time or a count of transactions that is too high to go on from")
	}
	// A genesis of go-algorand's may have no time.
	p.Time = cmp.Or(base.Timestamp(last.Seconds*1000), base.TimestampOf(time.Now()))
	p.Counter = (last.Counter + idSpacing + idSpacing/2) / idSpacing * idSpacing
	p.Supply, p.MinBalance = supply.Total, empty.MinBalance
	return p, nil
}

// algod has the readings that need no cache.
type algod struct{ *upstream.Client }

func (a algod) params(ctx context.Context) (api.TransactionParams, error) {
	p, err := upstream.Get[api.TransactionParams](ctx, a.Client, "/v2/transactions/params")
	if err == nil && len(p.GenesisHash) != len(base.Digest{}) {
		err = a.Fail("gave no genesis hash: is it an algod API?")
	}
	return p, err
}

// header is the part of a block that a fork needs.
type header struct {
	Round    base.Round    `json:"rnd"`
	Seconds  uint64        `json:"ts"`
	Counter  books.Counter `json:"tc"`
	Seed     []byte        `json:"seed"`
	Payset   []byte        `json:"txn256"`
	Prev     api.BlockLink `json:"prev"`
	Proposer base.Address  `json:"prp"`
	Fees     base.Amount   `json:"fc"`
	Protocol string        `json:"proto"`
}

func (a algod) header(ctx context.Context, r base.Round) (header, error) {
	type reply struct {
		Block *header `json:"block"`
	}
	path := fmt.Sprintf("/v2/blocks/%d", r)
	got, err := upstream.Get[reply](ctx, a.Client, path+"?header-only=true")
	if upstream.IsUnknown(err) {
		got, err = upstream.Get[reply](ctx, a.Client, path)
	}
	if err != nil {
		return header{}, err
	} else if got.Block == nil || got.Block.Round != r {
		return header{}, a.Fail("did not give block %d when asked for it", r)
	}
	return *got.Block, nil
}

// maxValidity stops reading before the allocations, which follow an Allot network's parameters.
func (a algod) maxValidity(ctx context.Context) (base.Round, error) {
	params := api.Params{MaxValidity: usualValidity}
	err := a.Read(ctx, "/genesis", func(d *json.Decoder) error {
		if _, err := d.Token(); err != nil {
			return err
		}
		for d.More() {
			switch key, err := d.Token(); {
			case err != nil || key == "alloc":
				return err
			case key == "params":
				return d.Decode(&params)
			}
			if err := d.Decode(new(json.RawMessage)); err != nil {
				return err
			}
		}
		return nil
	})
	if upstream.IsUnknown(err) { // Some providers pass on only /v2.
		err = nil
	}
	return params.MaxValidity, err
}

// Check makes sure that the network that was forked still answers at its address.
func (o *Origin) Check(ctx context.Context) error {
	if last := o.checked.Load(); last != nil && time.Since(*last) < checkEvery {
		return nil
	}
	p, err := o.algod.params(ctx)
	if err != nil {
		return err
	}
	if hash := base.Digest(p.GenesisHash); hash != o.point.GenesisHash {
		return o.algod.Fail("%w: its genesis hash is %s, and that of %s was %s",
			ErrOtherNetwork, hash, o.point.GenesisID, o.point.GenesisHash)
	}
	o.checked.Store(new(time.Now()))
	return nil
}
