package ledger_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

func TestAPayersPayoutsAreFoundWithoutReadingOtherBlocks(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(3))
	ann, bob, may := ledgertest.NewUser(1), ledgertest.NewUser(2), txn.NewSeries(make([]byte, 32))
	pay := func(from ledgertest.User, series txn.Series, genesisID string) base.Round {
		payment := c.Payment(from.Address, base.Address{1}, base.Coin)
		payment.GenesisID, payment.Lease = genesisID, txn.Lease{31: byte(c.Ledger.Final().Round() + 1)}
		copy(payment.Lease[:], series[:])
		return c.Commit(c.Sign(from, payment)).Round()
	}
	first, unmarked := pay(ann, may, ""), pay(ann, txn.Series{1}, "")
	pay(bob, may, "")
	pay(ann, may, c.Ledger.Genesis().ID()) // An SDK's.
	second := pay(ann, may, "")
	check := func(ctx context.Context) (calls int) {
		for series, want := range map[txn.Series][]base.Round{may: {first, second}, {}: {unmarked}} {
			var got []base.Round
			err := ledger.ErrListing
			for ; errors.Is(err, ledger.ErrListing); calls++ {
				err = c.Ledger.Payouts(ctx, ann.Address, series, 0, second, func(k *block.Block) bool {
					got = append(got, k.Round)
					return true
				})
			}
			if err != nil || !slices.Equal(got, want) {
				t.Errorf("series %s is in rounds %d, want %d: %v", series, got, want, err)
			}
		}
		return calls
	}
	check(t.Context())

	// A store of an older version lacks the table. With no time at all, each call still lists one block.
	b := c.Store.NewBatch()
	b.DeleteSpan(store.Payouts.All())
	b.Delete(store.Meta.Key([]byte("payouts")))
	must(t, c.Store.Write(b))
	c.Reopen()
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if calls := check(ended); calls != 5+2 {
		t.Errorf("five blocks and two answers took %d calls", calls)
	}
}
