package ledger_test

import (
	"errors"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

func TestABlockOfRules2HoldsNoFalconSignature(t *testing.T) {
	g := ledgertest.Genesis(3)
	g.Version = 2
	c, falcon := ledgertest.New(t, g), ledgertest.NewFalconUser(0, false)
	c.Commit(c.Pay(alice, falcon.Address, base.Coin))
	payment := c.FalconPayment(falcon.Address, bob.Address, 1)
	for _, s := range []txn.Signed{falcon.Sign(payment), falcon.Delegate(payment, ledgertest.Program("int 1"))} {
		_, err := c.Ledger.Apply(c.Block(c.Ledger.Final(), c.Group(s)))
		if !errors.Is(err, ledger.ErrInvalid) || !errors.Is(err, txn.ErrUnsupported) {
			t.Errorf("got %v", err)
		}
	}
}

// BenchmarkFalconBlock times what a voter does with a full block that it has seen nothing of.
func BenchmarkFalconBlock(b *testing.B) {
	c, falcon := ledgertest.New(b, ledgertest.Genesis(3)), ledgertest.NewFalconUser(0, false)
	parent, params := c.Commit(c.Pay(alice, falcon.Address, 1000*base.Coin)), c.Ledger.Genesis().Params
	var groups []*txn.Group
	var raw []byte
	for {
		g := c.Group(falcon.Sign(c.FalconPayment(falcon.Address, bob.Address, 1)))
		if len(raw)+len(g.Raw) > int(params.BlockBytes) {
			break
		}
		groups, raw = append(groups, g), append(raw, g.Raw...)
	}
	k := c.Block(parent, groups...)
	for b.Loop() {
		var err error
		k.Payset, err = txn.DecodeGroups(raw, len(groups))
		must(b, err)
		must(b, errors.Join(txn.VerifyGroups(sig.Fastest, k.Payset)...))
		k.Time++ // The ledger remembers a block that it has applied.
		_, err = c.Ledger.Apply(k)
		must(b, err)
	}
	b.ReportMetric(float64(len(groups)), "signatures")
	b.ReportMetric(100*b.Elapsed().Seconds()/float64(b.N)/(float64(params.BlockDelay)/1000), "%Λ")
}
