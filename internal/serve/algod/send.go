package algod

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/serve/web"
)

var errTooLarge = web.Errorf(http.StatusRequestEntityTooLarge,
	"the request is larger than any group of transactions: the limit is %d bytes", txn.MaxGroupBytes)

func (a *service) send(w http.ResponseWriter, r *http.Request) error {
	_, err := skipsAddressCheck(r)
	switch {
	case err != nil:
		return err
	case r.ContentLength > txn.MaxGroupBytes:
		return errTooLarge
	case a.Pool.Crowded(): // Before any work on the body, so that refusing costs little.
		return web.Errorf(http.StatusServiceUnavailable, "TransactionPool.Remember: %w", pool.ErrFull)
	case r.ContentLength < 0 || r.ContentLength > web.SmallBodyBytes:
		return a.largeUploads.Limit(a.receive)(w, r)
	}
	return a.receive(w, r)
}

func (a *service) receive(w http.ResponseWriter, r *http.Request) error {
	body, err := readBody(w, r)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return errTooLarge
	} else if err != nil {
		return web.Errorf(http.StatusBadRequest, "reading the request: %w", err)
	}
	group, err := txn.AcceptGroup(body)
	if err == nil {
		err = a.checkAddresses(r, group)
	}
	if err != nil {
		a.Refused(group, false, err)
		return web.Errorf(http.StatusBadRequest, "%w", err)
	}
	err = a.Node.Submit(group)
	if err != nil {
		a.Refused(group, false, err)
	}
	if errors.Is(err, pool.ErrDuplicate) {
		// algod has one phrase for both, by which clients know that they need not send again.
		return web.Errorf(http.StatusBadRequest, "TransactionPool.Remember: %w, which counts as %w",
			err, eval.ErrReplay)
	} else if err != nil {
		return withPlace(web.Errorf(a.refusalStatus(err), "TransactionPool.Remember: %w", err), err)
	}
	// This is an api.Accepted, written without reflection since no route is called more.
	reply := appendID(append(make([]byte, 0, 72), `{"txId":`...), &group.Entries[0].ID)
	web.SendJSON(w, append(reply, "}\n"...))
	web.OfferFastPath(w, r)
	return nil
}

// readBody returns a slice with no room to spare, since the pool keeps it and counts only its length.
func readBody(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	if r.ContentLength < 0 {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, txn.MaxGroupBytes))
		return bytes.Clone(body), err
	}
	body := make([]byte, r.ContentLength)
	_, err := io.ReadFull(r.Body, body)
	return body, err
}

// ErrDisputed is the answer of a node that has met a rival ledger. Trying again soon is of no use.
var ErrDisputed = errors.New(
	"there are two ledgers, and this node confirms nothing until its operator has chosen one: see `allot status`")

// refusalStatus is 400 only if the pool or the node has refused for good: a client gives up on that.
func (a *service) refusalStatus(err error) int {
	switch {
	case errors.Is(err, pool.ErrFull):
	case errors.Is(err, pool.ErrInvalid), errors.Is(err, books.ErrRefused), errors.Is(err, ErrDisputed):
		return http.StatusBadRequest
	case web.StatusOf(err) == http.StatusFailedDependency: // A fork's origin has not answered.
		return http.StatusFailedDependency
	case a.Store.Err() != nil:
		return http.StatusInternalServerError
	}
	return http.StatusServiceUnavailable
}

// withPlace says where a program failed, if one did, so that tools need not read it out of the message.
func withPlace(reply, cause error) error {
	f, failed := errors.AsType[*avm.Failure](cause)
	if !failed {
		return reply
	}
	place := api.FailurePlace{App: f.App, Member: uint64(f.Member), PC: uint64(f.PC)}
	data, _ := json.Marshal(place) // Numbers always encode.
	return web.WithData(reply, data)
}
