package algod_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

func simulation(g *txn.Group, flags ...string) []byte {
	b := msgp.AppendMapHeader(nil, uint32(1+len(flags)))
	for _, flag := range flags {
		b = msgp.AppendBool(msgp.AppendString(b, flag), true)
	}
	b = msgp.AppendMapHeader(msgp.AppendArrayHeader(msgp.AppendString(b, "txn-groups"), 1), 1)
	return append(msgp.AppendArrayHeader(msgp.AppendString(b, "txns"), uint32(g.Len())), g.Raw...)
}

func TestApplicationRoutes(t *testing.T) {
	n := start(t)
	app := n.Deploy(alice, `txn NumAppArgs; assert; byte "k"; int 7; app_global_put; byte "b"; byte "v"; box_put; byte "hi"; log
		itxn_begin; int pay; itxn_field TypeEnum; txn Sender; itxn_field Receiver; itxn_submit`)
	unnamed := txn.Call{App: app, OnCompletion: txn.OptIn, Args: [][]byte{{1}}}
	named := unnamed
	named.Boxes = []txn.BoxRef{{Name: []byte("b")}}
	call := n.CallApps(bob, named)
	n.Confirm(call)
	for path, want := range map[string]string{
		"/v2/applications/1001":                                         `"key":"aw==","value":{`,
		"/v2/applications/1001/box?name=str:b":                          `"value":"dg=="`,
		"/v2/applications/1001/boxes":                                   `{"boxes":[{"name":"Yg=="}]}`,
		"/v2/accounts/" + bob.Address.String() + "/applications":        `"app-local-state":{"id":1001`,
		"/v2/accounts/" + alice.Address.String() + "/applications/1001": `"created-app":{`,
		"/v2/transactions/pending/" + call.ID().String():                `"inner-txns":[{`,
		"/v2/blocks/3":      `"itx":[{`,
		"/v2/blocks/3/logs": `"logs":["aGk="]`,
	} {
		if body := n.Call(path, nil).Body.String(); !strings.Contains(body, want) {
			t.Errorf("%s: got %s, want %s in it", path, body, want)
		}
	}
	n.Refused("/v2/applications/1001/box?name=str:c", nil, 404, "box not found")
	n.Refused("/v2/transactions", n.CallApps(bob, txn.Call{App: app}).Raw, 400, `"data":{"app-index":1001,"group-index":0,"pc":`)
	n.Refused("/v2/transactions/simulate", simulation(n.CallApps(alice, unnamed)), 200, "invalid Box reference")
	n.Refused("/v2/transactions/simulate", simulation(n.CallApps(alice, unnamed), "allow-unnamed-resources"), 200, `"boxes":[{"app":1001,"name":"Yg=="}]`)
	for _, fees := range []string{`"fees-paid":2000`, `"group-fees-paid":2000`, `"group-usage":2000000`} {
		n.Refused("/v2/transactions/simulate", simulation(n.CallApps(alice, named)), 200, fees)
	}
	n.Refused("/v2/transactions/simulate", simulation(call, "allow-anything"), 400, "allow-anything: there is no such field")
	n.Refused("/v2/teal/compile", []byte("int 1\njuggle"), 400, "2: unknown opcode")
	n.Refused("/v2/teal/compile", bytes.Repeat([]byte{' '}, avm.MaxSourceBytes+1), 413, "the source is too large")
}

// AlgoKit matches on these.
func TestAMalformedCallIsRefusedInAlgodsWords(t *testing.T) {
	n := start(t)
	old := ledgertest.Program("#pragma version 8\nint 1")
	for words, call := range map[string]txn.Call{
		"max number of accounts is 8":                          {App: 1001, Accounts: slices.Repeat([]base.Address{bob.Address}, 9)},
		"max number of foreign apps is 8":                      {App: 1001, Apps: make([]base.AppID, 9)},
		"max number of foreign assets is 8":                    {App: 1001, Assets: make([]base.AssetID, 9)},
		"max number of box references is 8":                    {App: 1001, Boxes: make([]txn.BoxRef, 9)},
		"exceed MaxAppTotalTxnReferences":                      {App: 1001, Apps: make([]base.AppID, 5), Assets: make([]base.AssetID, 4)},
		"check failed on ApprovalProgram: pre-sharedResources": {Approval: old, Clear: old, Access: []txn.Resource{{App: 1001}}},
	} {
		n.Refused("/v2/transactions", n.CallApps(alice, call).Raw, 400, words)
	}
}

func TestAnUnsaltedEscrowSpendsOnlyOnRequest(t *testing.T) {
	n := start(t)
	unsalted := []byte{13, 0x81, 3}
	escrow := txn.ProgramAddress(unsalted)
	n.Confirm(n.Pay(alice, escrow, base.Coin))
	payment := n.Payment(escrow, alice.Address, 1)
	spending := payment.WithLogic(&txn.LogicSig{Program: unsalted}, escrow).Raw
	n.Refused("/v2/transactions", spending, 400, "is an Edwards25519 point")
	n.Refused("/v2/transactions?skip-pq-address-check=false", spending, 400, "is an Edwards25519 point")
	n.Refused("/v2/transactions?skip-pq-address-check=true", spending, 200, "txId")
	n.Refused("/v2/transactions", n.Delegate(alice, 1, unsalted).Raw, 200, "txId")
}

func TestLocalStateSaysThatItsApplicationIsDeleted(t *testing.T) {
	n := start(t)
	app, path := n.Deploy(alice, "int 1; pop"), "/v2/accounts/"+bob.Address.String()+"/applications"
	n.Confirm(n.CallApps(bob, txn.Call{App: app, OnCompletion: txn.OptIn}))
	if body := n.Call(path, nil).Body.String(); strings.Contains(body, "deleted") {
		t.Errorf("got %s", body)
	}
	n.Confirm(n.CallApps(alice, txn.Call{App: app, OnCompletion: txn.DeleteApplication}))
	n.Refused(path, nil, 200, `"deleted":true`)
}
