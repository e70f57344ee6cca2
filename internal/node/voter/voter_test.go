package voter_test

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/voter"
	"github.com/allot-ledger/allot/internal/serve/activity"
)

// rig is a voter who has all the stake, no peers, and a pool that moves only when the test says so.
type rig struct {
	*voter.Voter
	*ledgertest.Chain
	t    *testing.T
	ctx  context.Context
	stop context.CancelCauseFunc
	dir  config.Dir
	stay []base.Address
	pool *pool.Pool
	// disputed keeps the voter from voting.
	disputed atomic.Bool
}

// alone is a network without peers, and an outbox without clients.
type alone struct {
	voter.Network
}

func (alone) Peers() []agreement.Peer                       { return nil }
func (alone) Send(_, _ agreement.Peer, _ agreement.Message) {}
func (alone) Flood(agreement.Peer, agreement.Message)       {}
func (alone) Publish(agreement.Message)                     {}
func (alone) Offer(gossip.Offer)                            {}
func (alone) LastFromClient() time.Time                     { return time.Time{} }
func (alone) ClockLag() (time.Duration, bool)               { return 0, true }
func (alone) Hurry()                                        {}

func (alone) Request(context.Context, agreement.Peer, []byte) ([]byte, error) {
	return nil, errors.New("there is no peer")
}

func newRig(t *testing.T, lookback base.Round) *rig {
	g := ledgertest.Genesis(2)
	g.Params.Lookback = lookback
	n := &rig{t: t, dir: config.Dir(t.TempDir()), stay: []base.Address{g.Alloc[0].Address}}
	keys, err := keyring.Create(n.dir.Keys(), n.stay[0], 0, genesis.LastRound)
	n.must(err)
	g.Alloc[0].Keys = &keys
	n.Chain = ledgertest.New(t, g)
	n.reopen()
	return n
}

func (n *rig) must(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatal(err)
	}
}

// reopen replaces the voter with one that has only what is on disk.
func (n *rig) reopen() {
	if n.Voter != nil {
		n.stop(nil)
		n.must(n.Voter.Close())
	}
	n.ctx, n.stop = context.WithCancelCause(n.t.Context())
	n.pool = pool.New(n.Ledger, pool.Config{})
	blocks := &catchup.Blocks{Net: alone{}, Pool: n.pool, Disk: n.Store, BlockDelay: time.Second}
	v, err := voter.Open(n.ctx, voter.Config{
		Ledger:   n.Ledger,
		Pool:     n.pool,
		Outbox:   alone{},
		Blocks:   blocks,
		Net:      alone{},
		Activity: activity.New(),
		Log:      slog.New(slog.DiscardHandler),
		Disk:     keyring.OS,
		KeysDir:  n.dir.Keys(),
		Hold:     hold,
		Hooks: voter.Hooks{
			Disputed:  n.disputed.Load,
			Ask:       func(agreement.Ask) {},
			MayCommit: func(base.Round, base.Digest) error { return nil },
			Committed: func(*ledger.State) {},
			Fail:      n.stop,
		},
	})
	n.must(err)
	n.Voter = v
	n.t.Cleanup(func() {
		blocks.Close()
		_ = v.Close() // It may be closed already.
	})
}

func (n *rig) run() {
	var running sync.WaitGroup
	for _, task := range []func() error{n.Run, n.CommitBlocks} {
		running.Go(func() { n.stop(task()) })
	}
	n.t.Cleanup(running.Wait)
}

// start runs the voter until it has confirmed block 1, which the pool does not hear of.
func (n *rig) start() {
	n.run()
	n.must(n.Ledger.Wait(n.ctx, 0))
}

func TestVotesGoOnWhileThePoolIsBehind(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		n := newRig(t, 70)
		n.start()
		for n.Standing().Head.Round < 3 {
			time.Sleep(time.Second)
		}
		if behind, head := n.pool.Front().Head.Round(), n.Standing().Head; behind != 0 || !head.IsEmpty() {
			t.Errorf("the pool is at round %d, and block %d was proposed by %s", behind, head.Round, head.Proposer)
		}
	})
}

func TestAProposalWaitsForThePool(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		n := newRig(t, 70)
		n.start()
		for n.Standing().Step == 0 {
			time.Sleep(time.Millisecond)
		}
		synctest.Wait()
		payer := ledgertest.NewUser(1)
		g := n.Pay(payer, payer.Address, 1)
		// Round 2 has begun. Whoever takes the pool's lock moves it, and the voter hears of that.
		n.must(n.InTurn(func(*voter.Turn) error { return errors.Join(n.pool.Submit(g)...) }))
		n.must(n.Ledger.Wait(n.ctx, 1))
		if final := n.Ledger.Final(); final.Round() != 2 || !final.Has(g) {
			t.Errorf("block %d has %d transactions", final.Round(), final.Block().Payset.Len())
		}
	})
}
