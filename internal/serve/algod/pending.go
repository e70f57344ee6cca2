package algod

import (
	"cmp"
	"context"
	"net/http"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// Limits on one list of pending payments. Its total still counts them all.
const (
	MaxListedPayments = 10_000
	maxListedBytes    = 4 << 20
)

func (a *service) pending(w http.ResponseWriter, r *http.Request) error {
	id, err := web.PathValue(r, "txid", base.ParseDigest)
	if err != nil {
		return err
	}
	format, err := requestedFormat(r)
	if err != nil {
		return err
	}
	status, found, err := a.settle(r.Context(), id)
	if err != nil {
		return err
	} else if !found {
		return web.Errorf(http.StatusNotFound, "could not find the transaction in the transaction pool or in the last %d confirmed rounds", ledger.ConfirmedRounds)
	}
	var dropped string
	if status.Dropped != nil {
		dropped = status.Dropped.Error()
	}
	f := beginFields(nil)
	packOutcome(f, avm.Txn{Signed: status.Txn, Effects: avm.Effects(status.Applied)}, status.Round, dropped)
	return format.write(w, f.b)
}

// settle looks a payment up, and waits a little if it is pending. An SDK that is told "pending" asks
// again only after the round beyond the next, which an idle network is in no hurry to make.
func (a *service) settle(ctx context.Context, id txn.ID) (pool.Status, bool, error) {
	for held := false; ; held = true {
		seen := a.Ledger.Final().Round()
		status, found, err := a.Pool.Lookup(id)
		if !found || err != nil || status.Round != 0 || status.Dropped != nil || !held && a.Node.Ready() != nil {
			return status, found, err
		}
		if !held {
			var leave func()
			ctx, leave = a.longPolls.join(ctx, a.Hold)
			defer leave()
		}
		if a.Ledger.Wait(ctx, seen) != nil {
			return a.Pool.Lookup(id)
		}
	}
}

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
	payments, total := a.Pool.Pending(int(min(cmp.Or(limit, MaxListedPayments), MaxListedPayments)), *cmp.Or(of, new(base.Address)))
	if of != nil && of.IsZero() {
		payments, total = nil, 0 // To the pool, the zero address means everyone.
	}
	var list []byte
	var listed uint32
	for ; int(listed) < len(payments) && len(list) < maxListedBytes; listed++ {
		list = append(list, payments[listed]...)
	}
	f := beginFields(nil)
	f.b = append(msgp.AppendArrayHeader(f.key("top-transactions"), listed), list...)
	return format.write(w, msgp.AppendUint(f.key("total-transactions"), uint(total)))
}
