package eval_test

import (
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

func TestTheLeasesOfPayouts(t *testing.T) {
	for _, version := range []rules.Version{rules.V2, rules.V3} {
		g := ledgertest.Genesis(3)
		g.Version = int(version)
		c, ann, bob := ledgertest.New(t, g), ledgertest.NewUser(1), ledgertest.NewUser(2)
		row := func(n byte, last base.Round) txn.Transaction {
			payment := c.Payment(ann.Address, bob.Address, base.Coin)
			series := txn.NewSeries(make([]byte, 32))
			payment.GenesisID, payment.Note, payment.Lease = "", nil, txn.Lease(append(series[:], make([]byte, 16)...))
			payment.Lease[31], payment.FirstValid, payment.LastValid = n, 0, last
			return payment
		}
		// expect wants a refusal only from the rules that have it.
		expect := func(group *txn.Group, refusal string) {
			t.Helper()
			e, err := eval.NewEvaluator(books.ConstantsOf(g), c.Ledger.Final())
			if err == nil {
				err = e.Add(group)
			}
			if wanted := refusal != "" && version == rules.V3; wanted != (err != nil) ||
				wanted && !strings.Contains(err.Error(), refusal) {
				t.Errorf("rules version %d: got %v, where version 3 says %q", version, err, refusal)
			}
		}
		longest := g.Params.MaxValidity
		ordinary := row(9, 1)
		ordinary.GenesisID = g.ID()
		c.Commit(c.Sign(ann, row(1, 1)), c.Sign(ann, ordinary))
		expect(c.Sign(ann, row(1, longest)), "overlapping lease")
		expect(c.Sign(ann, row(9, longest)), "")

		batch := c.Sign(ann, row(2, longest), row(3, longest))
		cancel := func(by ledgertest.User) {
			nothing := c.Payment(by.Address, by.Address, 0)
			nothing.Lease, nothing.LastValid = txn.Lease(batch.Txn(0).Group), longest
			c.Commit(c.Sign(by, nothing))
		}
		cancel(bob)
		expect(batch, "")
		cancel(ann)
		expect(batch, "its group is cancelled")
		expect(c.Sign(ann, row(2, longest-1), row(3, longest-1)), "")
	}
}
