package bench

import (
	"context"
	"math"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client/clienttest"
	"github.com/allot-ledger/allot/internal/client/signer"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// blockTime divides none of a run's own times. Timers that are due at one instant fire in any
// order, even in virtual time.
const blockTime = 101 * time.Millisecond

// onChain runs a test in virtual time, against a chain that calls block every blockTime.
func onChain(t *testing.T, block func(*clienttest.Chain), test func(*testing.T, *clienttest.Chain, Config)) {
	bubble.Test(t, func(t *testing.T) {
		key := sig.NewKey(sig.Seed{1})
		chain := clienttest.New(base.Address(key.Public()), 1e12)
		go func() {
			for ticks := time.Tick(blockTime); t.Context().Err() == nil; {
				select {
				case <-ticks:
					block(chain)
				case <-t.Context().Done():
				}
			}
		}()
		test(t, chain, Config{
			Nodes: []Node{chain}, Funder: base.Address(key.Public()), Key: signer.Local{Key: key},
			Duration: 2 * time.Second,
			Accounts: 20, Group: 4, Window: 40, Connections: 4, Presign: 1000, Patience: time.Second, Log: func(string) {},
		})
	})
}

func run(t *testing.T, c Config) *Result {
	t.Helper()
	r, err := Run(t.Context(), c)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func near(got, want float64) bool { return math.Abs(got-want) <= want/10 }

func TestAClosedLoopConfirmsAWindowABlock(t *testing.T) {
	onChain(t, (*clienttest.Chain).Advance, func(t *testing.T, chain *clienttest.Chain, c Config) {
		r := run(t, c)
		if !near(r.PerSecond, 400) || !near(r.Latency.P50, 100) || r.Offered != 800 || r.Confirmed != 800 || r.Blocks != 20 || r.EmptyBlocks != 0 {
			t.Errorf("%+v", r)
		}
		before, _ := chain.Account(t.Context(), c.Funder)
		c.Group, c.Window, c.Presign = 1, 1, 0
		if r = run(t, c); !near(r.PerSecond, 10) || r.SignedLate != r.Confirmed {
			t.Errorf("%+v", r)
		}
		if after, _ := chain.Account(t.Context(), c.Funder); before.Amount-after.Amount > 100*clienttest.MinFee {
			t.Errorf("a run of %d payments kept %d", r.Confirmed, before.Amount-after.Amount)
		}
	})
}

func TestAnOpenLoopKeepsItsRateThroughRefusals(t *testing.T) {
	onChain(t, (*clienttest.Chain).Advance, func(t *testing.T, chain *clienttest.Chain, c Config) {
		chain.PoolGroups, c.Rate = 5, 600
		r := run(t, c)
		if !near(r.OfferedPerSecond, 600) || !near(r.PerSecond, 200) || r.Offered != r.Confirmed+4*r.BusyRequests || r.Unconfirmed != 0 {
			t.Errorf("%+v", r)
		}
	})
}

func TestLostPaymentsAreReportedNotCounted(t *testing.T) {
	var losing atomic.Bool
	onChain(t, func(chain *clienttest.Chain) {
		if losing.Load() {
			chain.LosePool()
		}
		chain.Advance()
	}, func(t *testing.T, _ *clienttest.Chain, c Config) {
		c.Log = func(stage string) {
			if strings.HasPrefix(stage, "Signing") {
				time.AfterFunc(5*blockTime+blockTime/2, func() { losing.Store(true) })
			}
		}
		if r := run(t, c); r.Confirmed != 200 || r.Unconfirmed != 40 || r.PerSecond > 200 {
			t.Errorf("%+v", r)
		}
	})
}

func TestOpensAccountsThatOnlyReceive(t *testing.T) {
	onChain(t, (*clienttest.Chain).Advance, func(t *testing.T, chain *clienttest.Chain, c Config) {
		c.Accounts = MaxSenders + 50
		w, err := newWorkload(t.Context(), &c)
		if err == nil {
			err = w.provide(t.Context(), &c, 1)
		}
		if err != nil {
			t.Fatal(err)
		}
		for i := range c.Accounts {
			if a, _ := chain.Account(t.Context(), w.address(i)); a.Amount < clienttest.MinBalance {
				t.Fatalf("account %d holds %d", i, a.Amount)
			}
		}
	})
}

func TestASmallRunNeedsLittleMoney(t *testing.T) {
	onChain(t, (*clienttest.Chain).Advance, func(t *testing.T, chain *clienttest.Chain, c Config) {
		key := sig.NewKey(sig.Seed{2})
		params, _ := chain.Params(t.Context())
		gift := params.New(txn.Pay, c.Funder, 10)
		gift.Receiver, gift.Amount = base.Address(key.Public()), 5*base.Coin
		if err := chain.Send(t.Context(), gift.Sign(c.Key.(signer.Local).Key).Raw); err != nil {
			t.Fatal(err)
		}
		chain.Advance()
		c.Funder, c.Key, c.Rate, c.Duration = gift.Receiver, signer.Local{Key: key}, 60, 10*time.Second
		r := run(t, c)
		if left, _ := chain.Account(t.Context(), c.Funder); r.Confirmed != 600 || left.Amount < 4*base.Coin {
			t.Errorf("%d payments left %d", r.Confirmed, left.Amount)
		}
	})
}

func TestRefusesWhatCannotRun(t *testing.T) {
	onChain(t, (*clienttest.Chain).Advance, func(t *testing.T, _ *clienttest.Chain, good Config) {
		for want, change := range map[string]func(*Config){
			"--group must be from 1 to 16": func(c *Config) { c.Group = 17 },
			"--rate must be":               func(c *Config) { c.Rate = math.NaN() },
			"cannot hold":                  func(c *Config) { c.Window = 3 },
			"--duration":                   func(c *Config) { c.Duration = 0 },
			"but this run takes":           func(c *Config) { c.Duration, c.Rate = time.Hour, MaxRate },
		} {
			c := good
			change(&c)
			if _, err := Run(context.Background(), c); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	})
}

func TestTally(t *testing.T) {
	var tally tally
	for i, payments := range []int{0, 5, 0, 0, 5, 0, 5, 0, 0, 0} {
		tally.addBlock(base.Round(i), payments, payments, time.Duration(i)*time.Second/2)
	}
	for ms := range time.Duration(1000) {
		tally.latency.add((ms+1)*time.Millisecond, 3)
	}
	r := tally.result(new(Config))
	if r.Blocks != 6 || r.EmptyBlocks != 3 || r.LongestEmptyRun != 2 || r.PerSecond != 5 {
		t.Errorf("%+v", r)
	}
	if l := r.Latency; l.P50 < 500 || l.P50 > 505 || l.P99 < 990 || l.Max != 1000 {
		t.Errorf("%+v", l)
	}
}
