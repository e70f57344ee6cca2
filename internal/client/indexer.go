package client

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"net/url"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// pageSize is the most that Algorand's indexer gives at once by default.
const pageSize = 1000

// Indexer is a client of the indexer API.
type Indexer struct{ server }

// NewIndexer returns a client of the index at an address such as http://127.0.0.1:8980.
func NewIndexer(address, token string) (*Indexer, error) {
	s, err := newServer(address, "X-Indexer-API-Token", token)
	return &Indexer{s}, err
}

// fromIndex reads a transaction as the indexer API tells it.
func fromIndex(t *api.IndexedTransaction) Transaction {
	pay, config, x, freeze := orZero(t.Payment), orZero(t.Config), orZero(t.Transfer), orZero(t.Freeze)
	p := Transaction{
		ID:          t.ID,
		Round:       t.Round,
		Time:        time.Unix(t.Seconds, 0).UTC(),
		Type:        Printable(t.Type),
		Sender:      t.Sender,
		Receiver:    pay.Receiver,
		Amount:      pay.Amount,
		Fee:         t.Fee,
		CloseTo:     pay.CloseTo,
		CloseAmount: pay.Closing,
		RekeyTo:     t.RekeyTo,
		Note:        t.Note,
	}
	params := orZero(config.Params)
	p.setAsset(
		txn.Config{Asset: config.Asset, Params: params.Record().Params()},
		txn.Transfer{Asset: x.Asset, Amount: x.Amount, Sender: x.Sender, Receiver: x.Receiver, CloseTo: x.CloseTo},
		txn.Freeze{Asset: freeze.Asset, Account: freeze.Account, Frozen: freeze.Frozen},
	)
	p.Asset.Applied(t.CreatedAsset, x.Closing)
	if t.Call != nil {
		p.Call = callPartOf(t.Call.App, t.CreatedApp, t.Call.OnCompletion)
	}
	return p
}

// concerning returns those of t and its inner transactions that an account takes part in, the last first.
func concerning(t *api.IndexedTransaction, account base.Address, asset base.AssetID) (parts []Transaction) {
	for _, inner := range slices.Backward(t.Inner) {
		for _, p := range concerning(&inner, account, asset) {
			p.ID, p.Inner = t.ID, true
			parts = append(parts, p)
		}
	}
	p, x := fromIndex(t), orZero(t.Transfer)
	frozen := orZero(t.Freeze).Account
	parties := []base.Address{p.Sender, p.Receiver, p.CloseTo, x.Sender, x.Receiver, x.CloseTo, frozen}
	if slices.Contains(parties, account) && (asset == 0 || p.Asset != nil && p.Asset.ID == asset) {
		parts = append(parts, p)
	}
	return parts
}

// Transaction fetches a confirmed transaction.
func (x *Indexer) Transaction(ctx context.Context, id txn.ID) (Transaction, error) {
	reply, err := get[api.TransactionLookup](ctx, &x.server, "/v2/transactions/"+id.String())
	return fromIndex(&reply.Transaction), err
}

// Query narrows a history. Zero leaves a bound open.
type Query struct {
	MinRound, MaxRound base.Round
	Limit              uint64
	Asset              base.AssetID
}

// History yields an account's transactions, newest first. An error is the last thing it yields.
func (x *Indexer) History(ctx context.Context, account base.Address, q Query) iter.Seq2[Transaction, error] {
	return func(yield func(Transaction, error) bool) {
		values := url.Values{"limit": {fmt.Sprint(pageSize)}}
		for name, n := range map[string]uint64{
			"min-round": uint64(q.MinRound),
			"max-round": uint64(q.MaxRound),
			"asset-id":  uint64(q.Asset),
			"limit":     min(q.Limit, pageSize),
		} {
			if n != 0 {
				values.Set(name, fmt.Sprint(n))
			}
		}
		for count := uint64(0); ; {
			path := "/v2/accounts/" + account.String() + "/transactions?" + values.Encode()
			page, err := get[api.TransactionPage](ctx, &x.server, path)
			if err == nil && len(page.Transactions) > 0 && page.Next != "" && page.Next == values.Get("next") {
				err = errors.New("the index gives the same page again")
			}
			if err != nil {
				yield(Transaction{}, err)
				return
			}
			for i := range page.Transactions {
				for _, p := range concerning(&page.Transactions[i], account, q.Asset) {
					count++
					if !yield(p, nil) || count == q.Limit {
						return
					}
				}
			}
			if page.Next == "" || len(page.Transactions) == 0 {
				return
			}
			values.Set("next", page.Next)
		}
	}
}
