package algod

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// Limits on one list of pending transactions. Its total still counts them all.
const (
	maxListedTxns  = 10_000
	maxListedBytes = 4 << 20
)

func (a *service) pending(w http.ResponseWriter, r *http.Request) error {
	id, err := web.PathValue(r, "txid", base.ParseDigest)
	if err != nil {
		return err
	}
	format, formatErr := requestedFormat(r)
	// The JavaScript SDK can send it, and one transaction is never too many.
	_, err = web.QueryValue(r, "max", 0, web.ParseNumber[uint64])
	if err := cmp.Or(formatErr, err); err != nil {
		return err
	}
	// An SDK that is told "pending" asks again only after the round beyond the next, which an idle network is in
	// no hurry to make. So the reply waits a little.
	ctx := r.Context()
	for held := false; ; held = true {
		seen := a.Ledger.Final().Round()
		err = a.lookUp(id, format, true)(w, r)
		if !errors.Is(err, errStillPending) {
			return err
		}
		if !held && a.Node.Ready() != nil {
			break
		}
		if !held {
			var leave func()
			ctx, leave = a.longPolls.join(ctx, a.Hold)
			defer leave()
		}
		if a.Ledger.Wait(ctx, seen) != nil {
			break
		}
	}
	// A node that is stopping still tells those who have waited.
	return a.lookUp(id, format, false)(w, r.WithContext(context.WithoutCancel(r.Context())))
}

var errStillPending = errors.New("the transaction is still pending")

// lookUp answers with a transaction as it stands, or if onlySettled is set, may return errStillPending.
func (a *service) lookUp(id txn.ID, format format, onlySettled bool) web.HandlerFunc {
	return a.lookUps.Limit(func(w http.ResponseWriter, _ *http.Request) error {
		status, found, err := a.Pool.Lookup(id)
		switch {
		case err != nil:
			return err
		case !found:
			return web.Errorf(http.StatusNotFound,
				"could not find the transaction in the transaction pool or in the last %d confirmed rounds",
				ledger.ConfirmedRounds)
		case onlySettled && status.Round == 0 && status.Dropped == nil:
			return errStillPending
		}
		reply := format.outcome(avm.Txn{Signed: status.Txn, Effects: avm.Effects(status.Applied)})
		reply.Round = status.Round
		if status.Dropped != nil {
			reply.PoolError = validText(status.Dropped)
		}
		return format.write(w, &reply)
	})
}

// validText returns an error's message as UTF-8, which it need not be where it quotes a program's bytes.
func validText(err error) string { return strings.ToValidUTF8(err.Error(), "\ufffd") }

func (a *service) allPending(w http.ResponseWriter, r *http.Request) error {
	return a.listPending(w, r, nil)
}

func (a *service) pendingOfAccount(w http.ResponseWriter, r *http.Request) error {
	address, err := web.PathValue(r, "address", base.ParseAddress)
	if err != nil {
		return err
	}
	return a.listPending(w, r, &address)
}

func (a *service) listPending(w http.ResponseWriter, r *http.Request, of *base.Address) error {
	format, err := requestedFormat(r)
	if err != nil {
		return err
	}
	limit, err := web.QueryValue(r, "max", 0, web.ParseNumber[uint64])
	if err != nil {
		return err
	}
	reply := &api.PendingList{Top: []api.Verbatim{}}
	if of != nil && of.IsZero() { // To the pool, the zero address means everyone.
		return format.write(w, reply)
	}
	limit = min(cmp.Or(limit, maxListedTxns), maxListedTxns)
	txns, total := a.Pool.Pending(int(limit), *cmp.Or(of, new(base.Address)))
	reply.Top, reply.Total = make([]api.Verbatim, 0, len(txns)), uint64(total)
	var size int
	for _, raw := range txns {
		if size >= maxListedBytes {
			break
		}
		size += len(raw)
		listed := api.Verbatim{Raw: raw}
		if format == asJSON {
			s, err := txn.DecodeSigned(raw)
			if err != nil {
				return err
			}
			listed = format.verbatim(s)
		}
		reply.Top = append(reply.Top, listed)
	}
	return format.write(w, reply)
}
