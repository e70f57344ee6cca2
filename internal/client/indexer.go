package client

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

const (
	// pageSize is the most that Algorand's indexer gives at once by default.
	pageSize = 1000
	// pagePatience is how long a page is asked for again while the server is busy.
	pagePatience = 30 * time.Second
)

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
		Type:        textfile.Printable(t.Type),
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

// Transaction fetches a confirmed transaction.
func (x *Indexer) Transaction(ctx context.Context, id txn.ID) (Transaction, error) {
	reply, err := get[api.TransactionLookup](ctx, &x.server, "/v2/transactions/"+id.String())
	return fromIndex(&reply.Transaction), err
}

// getPage is get for one of a long run of requests, which a server that is busy for a moment should not end.
func getPage[T any](ctx context.Context, s *server, path string, query url.Values) (page T, _ error) {
	patience, cancel := context.WithTimeoutCause(ctx, pagePatience, fmt.Errorf("still busy after %s", pagePatience))
	defer cancel()
	_, err := whileBusy(patience, func() (err error) {
		page, err = get[T](ctx, s, path+"?"+query.Encode())
		return err
	})
	return page, err
}

// getBooks is getPage for a route that is Allot's own, and answers for any account.
func getBooks[T any](ctx context.Context, x *Indexer, account base.Address, route string, query url.Values) (T, error) {
	page, err := getPage[T](ctx, &x.server, "/allot/v1/accounts/"+account.String()+"/"+route, query)
	if IsNotFound(err) {
		err = fmt.Errorf("the index keeps no movements, so it is off, older than this program, or not Allot's: %w", err)
	}
	return page, err
}

var errSamePage = errors.New("the index gives the same page again")
