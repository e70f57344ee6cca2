package algod

import (
	"bytes"
	"context"
	"io"
	"net/http"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// The routes that take a group.
const (
	sendPath     = "/v2/transactions"
	simulatePath = sendPath + "/simulate"

	sendPattern     = "POST " + sendPath + "?skip-pq-address-check"
	simulatePattern = "POST " + simulatePath + "?format"
)

// Preparer readies a node for a group. If it fails, its error is the answer to the request.
type Preparer func(context.Context, *txn.Group) error

// Preparing stands before algod's routes, and hands each group to prepare before its request takes any turn or lock
// there. It leaves all that is malformed for those to refuse.
func Preparing(token string, prepare Preparer, routes http.Handler) http.Handler {
	before := func(limit int64, decode func([]byte) (*txn.Group, error)) web.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) error {
			body, err := readUpTo(w, r, limit, "request")
			if err != nil {
				return err
			}
			if g, err := decode(body); err == nil {
				if err := prepare(r.Context(), g); err != nil {
					return err
				}
			}
			again := *r
			again.Body = io.NopCloser(bytes.NewReader(body))
			routes.ServeHTTP(w, &again)
			return nil
		}
	}
	router := web.NewRouter(web.TokenHeader, token, "")
	router.Handle(sendPattern, web.Send, before(txn.MaxGroupBytes, txn.AcceptGroup))
	router.Handle(simulatePattern, web.User, before(maxSimulateBytes, simulatedGroup))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost && (r.URL.Path == sendPath || r.URL.Path == simulatePath) {
			router.ServeHTTP(w, r)
		} else {
			routes.ServeHTTP(w, r)
		}
	})
}

func simulatedGroup(body []byte) (*txn.Group, error) {
	q, err := readSimulateRequest(body)
	if err != nil {
		return nil, err
	}
	return txn.DecodeGroup(q.txns)
}
