package apps_test

import (
	"fmt"
	"strings"

	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// The model runs no programs. Every application has one program that carries out the steps in a call's arguments,
// and the model carries out the same steps.

type op byte

const (
	opPutUint op = iota
	opPutBytes
	opDelete
	opPutBox
	opResizeBox
	opDeleteBox
	opReport
	opReject
	opFail
	opPay
	opCloseAccount
	opJoinAsset
	opTransfer
	opCall
	opCreate
)

// step is one thing that a program does. Its target is the last account that the call names, or else the sender.
type step struct {
	op     op
	name   byte // Of a key or a box.
	local  bool // The key is in the target's state.
	free   bool // An inner transaction's fee is 0, so that the group must have paid for it.
	action txn.OnCompletion
	n      uint64 // A value, a size or an amount.
	nested *step  // What an inner call does.
}

func (s *step) encode() []byte {
	b := []byte{byte(s.op), s.name}
	b = codec.AppendBool(b, s.local)
	b = codec.AppendBool(b, s.free)
	b = append(b, byte(s.action))
	b = codec.Append64(b, s.n)
	if s.nested != nil {
		b = append(b, s.nested.encode()...)
	}
	return b
}

// interpreter keeps a step in slot 1, its name in 2, its number in 3 and its target in 4.
const interpreter = `
next:
	load 0; txn NumAppArgs; ==; bnz approve
	load 0; txnas ApplicationArgs; store 1
	load 0; int 1; +; store 0
	load 1; extract 1 1; store 2
	load 1; int 5; extract_uint64; store 3
	txn NumAccounts; txnas Accounts; store 4
	load 1; int 0; getbyte
	switch uint bytes delete put_box resize_box delete_box report reject fail pay close join transfer call create
fail: err
approve: int 1; return
reject: int 0; return
uint: load 3; store 5; b put
bytes: load 3; itob; store 5
put:
	load 1; int 2; getbyte; bnz put_local
	load 2; load 5; app_global_put; b next
put_local: load 4; load 2; load 5; app_local_put; b next
delete:
	load 1; int 2; getbyte; bnz delete_local
	load 2; app_global_del; b next
delete_local: load 4; load 2; app_local_del; b next
put_box: load 2; load 3; bzero; b~; box_put; b next
resize_box: load 2; load 3; box_resize; b next
delete_box: load 2; box_del; pop; b next
report: load 4; balance; itob; load 4; min_balance; itob; concat; log; b next
pay:
	itxn_begin; int pay; itxn_field TypeEnum
	load 4; itxn_field Receiver; load 3; itxn_field Amount; b submit
close: itxn_begin; int pay; itxn_field TypeEnum; load 4; itxn_field CloseRemainderTo; b submit
join: global CurrentApplicationAddress; store 4; int 0; store 3
transfer:
	itxn_begin; int axfer; itxn_field TypeEnum; txna Assets 0; itxn_field XferAsset
	load 4; itxn_field AssetReceiver; load 3; itxn_field AssetAmount; b submit
call: itxn_begin; txna Applications 1; itxn_field ApplicationID; b nest
create:
	itxn_begin; int 1; itxn_field GlobalNumUint; int 1; itxn_field LocalNumByteSlice
	txna Applications 1; app_params_get AppClearStateProgram; assert
	dup; itxn_field ApprovalProgram; itxn_field ClearStateProgram
nest:
	int appl; itxn_field TypeEnum
	load 1; int 4; getbyte; itxn_field OnCompletion
	load 1; extract 13 0; itxn_field ApplicationArgs
submit:
	load 1; int 3; getbyte; bz send
	int 0; itxn_field Fee
send: itxn_submit; b next
`

// edition tells programs apart. Each logs its own first, so the logs show which one ran.
type edition byte

const (
	firstApproval edition = iota
	secondApproval
	longApproval // It needs an extra page.
	firstClear
	secondClear
	editions
)

var programs = func() (all [editions][]byte) {
	for e := range editions {
		source := fmt.Sprintf("byte 0x%02x; log", e) + interpreter
		if e == longApproval {
			source += "padding: byte 0x" + strings.Repeat("00", txn.PageBytes)
		}
		all[e] = ledgertest.Program(source)
	}
	return all
}()
