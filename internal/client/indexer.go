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

type indexedJSON struct {
	ID      txn.ID
	Round   base.Round `json:"confirmed-round"`
	Time    int64      `json:"round-time"`
	Type    string     `json:"tx-type"`
	Sender  base.Address
	Fee     base.Amount
	Note    []byte
	RekeyTo base.Address `json:"rekey-to"`
	Pay     struct {
		Receiver base.Address
		Amount   base.Amount
		CloseTo  base.Address `json:"close-remainder-to"`
		Closed   base.Amount  `json:"close-amount"`
	} `json:"payment-transaction"`
	Created base.AssetID `json:"created-asset-index"`
	Config  struct {
		Asset  base.AssetID `json:"asset-id"`
		Params paramsJSON
	} `json:"asset-config-transaction"`
	Transfer struct {
		Asset            base.AssetID `json:"asset-id"`
		Amount           base.Units
		Sender, Receiver base.Address
		CloseTo          base.Address `json:"close-to"`
		Closed           base.Units   `json:"close-amount"`
	} `json:"asset-transfer-transaction"`
	Freeze struct {
		Asset   base.AssetID `json:"asset-id"`
		Account base.Address `json:"address"`
		Frozen  bool         `json:"new-freeze-status"`
	} `json:"asset-freeze-transaction"`
	CreatedApp base.AppID `json:"created-application-index"`
	Call       *struct {
		App    base.AppID `json:"application-id"`
		Action string     `json:"on-completion"`
	} `json:"application-transaction"`
	Inner []indexedJSON `json:"inner-txns"`
}

func (t *indexedJSON) payment() Payment {
	p := Payment{
		ID: t.ID, Round: t.Round, Time: time.Unix(t.Time, 0).UTC(), Type: Printable(t.Type),
		Sender: t.Sender, Receiver: t.Pay.Receiver, Amount: t.Pay.Amount, Fee: t.Fee,
		CloseTo: t.Pay.CloseTo, CloseAmount: t.Pay.Closed, RekeyTo: t.RekeyTo, Note: t.Note,
	}
	x := &t.Transfer
	p.setAsset(txn.Config{Asset: t.Config.Asset, Params: t.Config.Params.params()},
		txn.Transfer{Asset: x.Asset, Amount: x.Amount, Sender: x.Sender, Receiver: x.Receiver, CloseTo: x.CloseTo}, txn.Freeze(t.Freeze))
	p.Asset.Applied(t.Created, x.Closed)
	if t.Call != nil {
		p.Call = callPartOf(t.Call.App, t.CreatedApp, t.Call.Action)
	}
	return p
}

// concerning returns those of t and its inner transactions that an account takes part in, the last first.
func (t *indexedJSON) concerning(account base.Address, asset base.AssetID) (parts []Payment) {
	for _, inner := range slices.Backward(t.Inner) {
		for _, p := range inner.concerning(account, asset) {
			p.ID, p.Inner = t.ID, true
			parts = append(parts, p)
		}
	}
	p, x := t.payment(), &t.Transfer
	parties := []base.Address{t.Sender, t.Pay.Receiver, t.Pay.CloseTo, x.Sender, x.Receiver, x.CloseTo, t.Freeze.Account}
	if slices.Contains(parties, account) && (asset == 0 || p.Asset != nil && p.Asset.ID == asset) {
		parts = append(parts, p)
	}
	return parts
}

// Payment fetches a confirmed transaction.
func (x *Indexer) Payment(ctx context.Context, id txn.ID) (Payment, error) {
	reply, err := get[struct{ Transaction indexedJSON }](ctx, &x.server, "/v2/transactions/"+id.String())
	return reply.Transaction.payment(), err
}

// Query narrows a history. Zero leaves a bound open.
type Query struct {
	MinRound, MaxRound base.Round
	Limit              uint64
	Asset              base.AssetID
}

// History yields an account's transactions, newest first. An error is the last thing it yields.
func (x *Indexer) History(ctx context.Context, account base.Address, q Query) iter.Seq2[Payment, error] {
	return func(yield func(Payment, error) bool) {
		values := url.Values{"limit": {fmt.Sprint(pageSize)}}
		for name, n := range map[string]uint64{"min-round": uint64(q.MinRound), "max-round": uint64(q.MaxRound), "asset-id": uint64(q.Asset), "limit": min(q.Limit, pageSize)} {
			if n != 0 {
				values.Set(name, fmt.Sprint(n))
			}
		}
		for count := uint64(0); ; {
			page, err := get[struct {
				Next         string `json:"next-token"`
				Transactions []indexedJSON
			}](ctx, &x.server, "/v2/accounts/"+account.String()+"/transactions?"+values.Encode())
			if err == nil && len(page.Transactions) > 0 && page.Next != "" && page.Next == values.Get("next") {
				err = errors.New("the index gives the same page again")
			}
			if err != nil {
				yield(Payment{}, err)
				return
			}
			for i := range page.Transactions {
				for _, p := range page.Transactions[i].concerning(account, q.Asset) {
					if count++; !yield(p, nil) || count == q.Limit {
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
