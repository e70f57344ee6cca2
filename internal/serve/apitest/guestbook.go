package apitest

import (
	"encoding/base64"
	"fmt"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// GuestbookTEAL counts its guests, keeps each greeting in a box, emits an event and pays a tip.
// Its method erase deletes the box of the first.
const GuestbookTEAL = `#pragma version 12
txn NumAppArgs; bz done
txna ApplicationArgs 0; method "erase()void"; ==; bnz erase
// guestbook.ts:7
// assert(greeting !== '')
txna ApplicationArgs 1; len; int 2; >
assert // A greeting says something
byte "n"; dup; app_global_get; int 1; +; dup; itob; store 0; app_global_put
byte "last"; txn Sender; load 0; concat; app_global_put
byte "g"; load 0; concat; txna ApplicationArgs 1; box_put
txn OnCompletion; bz tell
txn Sender; byte "f"; int 1; app_local_put
tell: method "Signed(address,uint64)"; txn Sender; concat; load 0; concat; log
itxn_begin; int pay; itxn_field TypeEnum; txn Sender; itxn_field Receiver; int 500; itxn_field Amount; itxn_submit
byte 0x151f7c75; load 0; concat; log
b done
erase: byte 0x670000000000000001; box_del; assert
done: int 1`

// GuestbookFile returns its ARC-56 file, in which the contract has this name.
func GuestbookFile(name string) []byte {
	return fmt.Appendf(nil, `{
	"name": %q,
	"structs": {"Visit": [{"name": "guest", "type": "address"}, {"name": "number", "type": "uint64"}]},
	"methods": [
		{
			"name": "sign", "desc": "Adds a <i>greeting</i>.",
			"args": [{"name": "greeting", "type": "string"}], "returns": {"type": "uint64"}
		},
		{"name": "erase", "args": [], "returns": {"type": "void"}}
	],
	"events": [
		{"name": "Signed", "args": [{"name": "guest", "type": "address"}, {"name": "number", "type": "uint64"}]}
	],
	"state": {
		"keys": {
			"global": {
				"guests": {"key": "bg==", "keyType": "AVMString", "valueType": "AVMUint64"},
				"lastVisit": {"key": "bGFzdA==", "keyType": "AVMString", "valueType": "Visit"}
			},
			"local": {"isFriend": {"key": "Zg==", "keyType": "AVMString", "valueType": "bool"}}
		},
		"maps": {"box": {"greetings": {"prefix": "Zw==", "keyType": "uint64", "valueType": "string"}}}
	},
	"source": {"approval": %q}
}`, name, base64.StdEncoding.EncodeToString([]byte(GuestbookTEAL)))
}

// GuestbookCall returns a call of sign, or without a greeting one of erase. It names the first three boxes.
func GuestbookCall(t testing.TB, app base.AppID, greeting ...string) txn.Call {
	signature := "erase()void"
	if len(greeting) > 0 {
		signature = "sign(string)uint64"
	}
	method, err := arc56.ParseSignature(signature)
	if err != nil {
		t.Fatal(err)
	}
	call := txn.Call{App: app, Args: [][]byte{method.Selector[:]}}
	for _, text := range greeting {
		call.Args = append(call.Args, append([]byte{byte(len(text) >> 8), byte(len(text))}, text...))
	}
	for n := range byte(3) {
		call.Boxes = append(call.Boxes, txn.BoxRef{Name: []byte{'g', 0, 0, 0, 0, 0, 0, 0, n + 1}})
	}
	return call
}

// DeployGuestbook creates one, and funds it.
func (n *Node) DeployGuestbook(t testing.TB, creator ledgertest.User) base.AppID {
	room := txn.Schema{Uints: 1, Bytes: 1}
	n.Confirm(n.CallApps(creator, txn.Call{
		Approval:     ledgertest.Program(GuestbookTEAL),
		Clear:        ledgertest.Program("int 1"),
		GlobalSchema: room,
		LocalSchema:  room,
	}))
	made, err := n.Ledger.TransactionAt(n.Ledger.Final().Round(), 0)
	if err != nil {
		t.Fatal(err)
	}
	n.Confirm(n.Pay(creator, txn.AppAddress(made.Applied.App), 10*base.Coin))
	return made.Applied.App
}
