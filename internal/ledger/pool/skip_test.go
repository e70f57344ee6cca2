package pool_test

import (
	"context"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/pool"
)

// Heads change, fork and commit faster than the pool follows. Every admitted group ends in the chain, once.
func TestNoGroupIsLostWhileHeadsAreSkipped(t *testing.T) {
	chain, p := start(t, pool.Config{})
	ctx, cancel := context.WithCancel(t.Context())
	var beside sync.WaitGroup
	defer beside.Wait()
	defer cancel()
	beside.Go(func() { _ = p.Run(ctx) })
	var all []*txn.Group
	for range 600 {
		all = append(all, chain.Pay(alice, bob.Address, 1))
	}
	submit(t, p, all...)
	beside.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			if s, found, err := p.Lookup(all[i%len(all)].ID()); !found || err != nil || s.Dropped != nil {
				t.Errorf("lookup: %v, %v, %v", found, s.Dropped, err)
				return
			}
			p.Verify(all[i%len(all)])
		}
	})
	random, next := rand.New(rand.NewPCG(1, 2)), 0
	for next+20 < len(all) {
		final := chain.Ledger.Final()
		lost := chain.Apply(final, all[next+3:next+9]...)
		p.MoveTo(lost)
		p.MoveTo(chain.Apply(lost, all[next+9:next+12]...))
		n := 1 + random.IntN(5)
		won := chain.Apply(final, all[next:next+n]...)
		next += n
		p.MoveTo(won)
		if err := chain.Ledger.Commit(won.Tip().Hash, nil); err != nil {
			t.Fatal(err)
		}
	}
	rest := p.Payset(chain.Ledger.Final())
	if len(rest) != len(all)-next {
		t.Errorf("%d of %d wait", len(rest), len(all)-next)
	}
	chain.Commit(rest...)
	p.MoveTo(chain.Ledger.Final())
}
