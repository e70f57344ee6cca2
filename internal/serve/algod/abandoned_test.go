package algod_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/serve"
)

func TestAListOfBoxesStopsForAClientThatHasGone(t *testing.T) {
	n := start(t)
	app := n.Deploy(alice, `byte "b"; byte "v"; box_put`)
	n.Confirm(n.CallApps(bob, txn.Call{App: app, Boxes: []txn.BoxRef{{Name: []byte("b")}}}))
	ctx, hangUp := context.WithCancel(t.Context())
	q, err := serve.BoxQueryOf(httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil))
	if err != nil {
		t.Fatal(err)
	}
	hangUp()
	boxes, _, err := q.Page(n.Ledger.Final(), app)
	if err == nil {
		t.Errorf("it listed %v", boxes)
	}
}
