package index

import (
	"fmt"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
)

func TestApplicationsBoxesLogsAndInnerTransactions(t *testing.T) {
	chain := ledgertest.New(t, ledgertest.Genesis(4))
	x := open(t, chain.Ledger)
	apitest.Background(t, x.Run)
	c := apitest.NewClient(t, x.Handler(apitest.Token, apitest.AdminToken))
	gone, callee := chain.Deploy(alice, ""), chain.Deploy(bob, `byte "inner"; log`)
	app := chain.Deploy(alice, fmt.Sprintf(`txna ApplicationArgs 0; dup; log; byte "v"; box_put
		txn Sender; byte "n"; int 7; app_local_put
		itxn_begin; int appl; itxn_field TypeEnum; int %d; itxn_field ApplicationID
		itxn_next; int pay; itxn_field TypeEnum; txn Sender; itxn_field Receiver; int 5; itxn_field Amount; itxn_submit`, callee))
	join := func(u ledgertest.User, name string) *txn.Group {
		call := txn.Call{App: app, OnCompletion: txn.OptIn, Args: [][]byte{[]byte(name)}, Boxes: []txn.BoxRef{{Name: []byte(name)}}}
		call.Apps = append(call.Apps, callee)
		return chain.CallApps(u, call)
	}
	first := join(carol, "b")
	chain.Commit(first, join(bob, "a"), chain.CallApps(alice, txn.Call{App: gone, OnCompletion: txn.DeleteApplication}))
	of := func(u ledgertest.User, rest string) string { return "/v2/accounts/" + u.Address.String() + rest }
	const offsets = "transactions intra-round-offset"
	for _, q := range []struct{ path, what, want string }{
		{"/v2/applications?", "applications id", "1003 1005"},
		{"/v2/applications?application-id=1005", "applications created-at-round", "5"},
		{of(alice, "/created-applications?"), "applications id", "1005"},
		{of(alice, "/created-applications?include-all=true"), "applications deleted", "true false"},
		{of(carol, "/apps-local-state?"), "apps-local-states id", "1005"},
		{"/v2/applications/1005/boxes?", "boxes name", "YQ== Yg=="},
		{"/v2/applications/1005/logs?sender-address=" + carol.Address.String(), "log-data logs", `["Yg=="]`},
		{"/v2/applications/1003/logs?txid=" + first.ID().String(), "log-data logs", `["aW5uZXI="]`},
		{"/v2/transactions?application-id=1003&min-round=7", offsets, "0 3"},
		{"/v2/accounts/" + txn.AppAddress(app).String() + "/transactions?tx-type=pay&address-role=sender", offsets, "3 0"},
	} {
		list, field, _ := strings.Cut(q.what, " ")
		if got := strings.Join(column(c, q.path, list, field), " "); got != q.want {
			t.Errorf("%s: got %s, want %s", q.path, got, q.want)
		}
	}
	for path, want := range map[string]string{
		"/v2/transactions/" + first.ID().String(): `"inner-txns":[{`,
		"/v2/applications/1005/box?name=str:a":    `"value":"dg=="`,
		"/v2/applications/1001?include-all=true":  `"deleted":true`,
	} {
		if body := c.Call(path, nil).Body.String(); !strings.Contains(body, want) {
			t.Errorf("%s: got %s, want %s in it", path, body, want)
		}
	}
	c.Refused("/v2/applications/1001", nil, 404, "no application found")
	c.Refused("/v2/applications/1005/box?name=str:c", nil, 404, "no application boxes found")
}
