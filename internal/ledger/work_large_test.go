package ledger_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// These blocks of BenchmarkWorstBlock have the largest sizes that a fee buys.

// padded returns a program of version 13 that ends in as many branches, the slowest to check, as fill some bytes.
func padded(source string, size int) []byte {
	program := ledgertest.Program("#pragma version 13\n#pragma autosalt false\n" + source + "\nint 1; return")
	return append(program, bytes.Repeat([]byte{0x42, 0}, (size-len(program))/2)...)
}

// dearCalls returns a group of calls that pay for any size.
func dearCalls(c *ledgertest.Chain, calls ...txn.Call) *txn.Group {
	txns := make([]txn.Transaction, len(calls))
	for i := range calls {
		txns[i] = c.Transaction(alice, txn.Transaction{Type: txn.AppCall, Call: &calls[i]})
		txns[i].Fee *= 4
	}
	return c.Sign(alice, txns...)
}

// references buy the reading and the writing of the largest application.
var references = make([]txn.BoxRef, (txn.MaxAppBytes-txn.BasicAppBytes)/avm.BoxReferenceBytes)

func largeCreation(body string) txn.Call {
	approval := padded("txn ApplicationID; bz approve\n"+body+"\napprove:", txn.MaxAppBytes-1)
	return txn.Call{Approval: approval, Clear: approval[:1], ExtraPages: txn.MaxExtraPages, Boxes: references}
}

func deployLarge(b *testing.B, c *ledgertest.Chain, body string) base.AppID {
	made, err := c.Ledger.TransactionAt(c.Commit(dearCalls(c, largeCreation(body))).Round(), 0)
	must(b, err)
	return made.Applied.App
}

var largeCases = map[string]func(*testing.B, *ledgertest.Chain) func() *txn.Group{
	"large-creations": func(_ *testing.B, c *ledgertest.Chain) func() *txn.Group {
		creation := largeCreation("")
		creation.OnCompletion = txn.DeleteApplication // Or the deposits would run out.
		return func() *txn.Group { return dearCalls(c, creation) }
	},
	"large-logic": func(_ *testing.B, c *ledgertest.Chain) func() *txn.Group {
		program := padded("", txn.MaxLogicBytes)
		return func() *txn.Group { return c.Delegate(alice, txn.MaxGroupSize, program) }
	},
	"large-arguments": func(_ *testing.B, c *ledgertest.Chain) func() *txn.Group {
		args := slices.Repeat([][]byte{make([]byte, avm.MaxValueBytes)}, txn.MaxArgBytes/avm.MaxValueBytes)
		call := txn.Call{App: c.Deploy(alice, ""), Args: args}
		return func() *txn.Group { return dearCalls(c, call) }
	},
	"large-reads": func(b *testing.B, c *ledgertest.Chain) func() *txn.Group {
		var ids []base.AppID
		for range 1000 {
			ids = append(ids, deployLarge(b, c, ""))
		}
		return func() *txn.Group {
			ids = append(ids[1:], ids[0])
			return c.CallApps(alice, txn.Call{App: ids[0], Boxes: references})
		}
	},
	"large-sharing": func(b *testing.B, c *ledgertest.Chain) func() *txn.Group {
		toggling := loop("txna ApplicationArgs 0; btoi", "load 255; int 1; &; app_params_set AppForeignBoxReads")
		app := deployLarge(b, c, "txn GroupIndex; bnz approve\n"+toggling)
		return most(b, c, func(times []byte) *txn.Group {
			call := txn.Call{App: app, Args: [][]byte{times}, Boxes: references}
			return c.CallApps(alice, slices.Repeat([]txn.Call{call}, txn.MaxGroupSize)...)
		})
	},
}
