package eval_test

import (
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// BenchmarkEvaluate evaluates full blocks of payments among 1,000 accounts.
func BenchmarkEvaluate(b *testing.B) {
	g := ledgertest.Genesis(1000)
	var groups []*txn.Group
	for i := range 1000 {
		txns, signed := make([]txn.Transaction, txn.MaxGroupSize), make([]txn.Signed, txn.MaxGroupSize)
		for j := range txns {
			n := i*len(txns) + j
			txns[j] = txn.Transaction{
				Type: txn.Pay, Sender: g.Alloc[n%1000].Address, Receiver: g.Alloc[n*7%997].Address,
				Amount: base.Amount(n), Fee: 1000, LastValid: 9,
			}
		}
		txn.AssignGroup(txns)
		for j := range txns {
			signed[j] = txns[j].Unsigned(nil)
		}
		group, err := txn.NewGroup(signed)
		if err != nil {
			b.Fatal(err)
		}
		groups = append(groups, group)
	}
	state, payments := ledgertest.NewMemory(g), len(groups)*txn.MaxGroupSize
	for b.Loop() {
		e, err := eval.NewEvaluator(books.ConstantsOf(g), state)
		for i := 0; err == nil && i < len(groups); i++ {
			err = e.Add(groups[i])
		}
		if err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*payments), "ns/payment")
}
