package catchup

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

const blockDelay = 2 * time.Second

type emptyDisk struct{}

func (emptyDisk) Block(base.Round, base.Digest) (*block.Block, error) { return nil, store.ErrNotFound }

// The clock is virtual, so the times are exact.
func TestBlocksComeFromTheQuickPeersWhateverTheOthersDo(t *testing.T) {
	const rounds, roundTrip = 120, 50 * time.Millisecond
	source, pending := chainOf(t, rounds), pool.New(chainOf(t, 0).Ledger, pool.Config{})
	var chain []block.Certified
	raw := map[base.Digest][]byte{}
	for r := range base.Round(rounds) {
		b, err := source.Store.FinalBlock(r + 1)
		must(t, err)
		chain, raw[b.Hash()] = append(chain, block.Certified{Header: b.Header}), b.Append(nil)
	}
	after := func(delay time.Duration) fakePeer {
		return func(ctx context.Context, q request) ([]byte, error) {
			if !sleep(ctx, delay) {
				return nil, ctx.Err()
			}
			return raw[q.hash], nil
		}
	}
	bubble.Test(t, func(t *testing.T) {
		quick := after(roundTrip)
		net := netOf(quick, quick, lying(after(0), wantBlock), silent, silent, silent, silent, after(blockDelay/3))
		b := &Blocks{Net: net, Pool: pending, Disk: emptyDisk{}, BlockDelay: blockDelay}
		start := time.Now()
		for i, c := range chain {
			b.Prefetch(chain[i+1:])
			got := b.Get(t.Context(), agreement.Check{Round: c.Round, Hash: c.Hash(), Header: &c.Header, From: agreement.Anyone})
			if got.Hash() != c.Hash() || got.Payset.Root() != c.PaysetRoot || !got.Payset[0].Verified() {
				t.Fatalf("block %d is wrong or unverified", c.Round)
			}
		}
		b.Close()
		// One block may meet all four silent peers in a row, which takes 7.5 Λ.
		if took := time.Since(start); took > 8*blockDelay+rounds*roundTrip/2 {
			t.Errorf("catching up took %s", took)
		}
		if net.asked[1] < rounds/5 || net.asked[2] < rounds/5 {
			t.Errorf("the requests went to %v", net.asked)
		}
		net.wantPunished(t, 3)
	})
}

func TestAnOfferFetchesOnlyWhatThePoolLacks(t *testing.T) {
	source, payer := chainOf(t, 0), ledgertest.NewUser(1)
	proposal := source.Block(source.Ledger.Final(), source.Pay(payer, payer.Address, 1), source.Pay(payer, payer.Address, 2))
	server := serverOf(source)
	server.Blocks.Put(proposal)
	offer, _ := server.Blocks.OfferOf(proposal.Hash())
	pending := pool.New(source.Ledger, pool.Config{})
	pending.Submit(proposal.Payset[0])

	var asked []request
	b := &Blocks{Pool: pending, Disk: emptyDisk{}, BlockDelay: time.Hour, Net: netOf(func(ctx context.Context, q request) ([]byte, error) {
		asked = append(asked, q)
		return honest(server)(ctx, q)
	})}
	defer b.Close()
	b.Offered(1, offer)
	got := b.Get(t.Context(), agreement.Check{Round: 1, Hash: proposal.Hash(), Header: &proposal.Header, From: 1})
	if got.Payset.Root() != proposal.PaysetRoot || len(asked) != 1 || !slices.Equal(asked[0].positions, []uint32{1}) {
		t.Fatalf("the requests were %+v", asked)
	}
}

// lockedPool admits nothing until it is let go.
type lockedPool struct {
	*pool.Pool
	free chan struct{}
}

func (p lockedPool) Submit(groups ...*txn.Group) []error {
	<-p.free
	return p.Pool.Submit(groups...)
}

func TestABlockDoesNotWaitForThePoolToTakeItsGroups(t *testing.T) {
	source, payer := chainOf(t, 0), ledgertest.NewUser(1)
	proposal := source.Block(source.Ledger.Final(), source.Pay(payer, payer.Address, 1))
	server := serverOf(source)
	server.Blocks.Put(proposal)
	offer, _ := server.Blocks.OfferOf(proposal.Hash())
	pending := lockedPool{Pool: pool.New(source.Ledger, pool.Config{}), free: make(chan struct{})}
	b := &Blocks{Pool: pending, Disk: emptyDisk{}, BlockDelay: time.Hour, Net: netOf(honest(server))}
	b.Offered(1, offer)
	got := b.Get(t.Context(), agreement.Check{Round: 1, Hash: proposal.Hash(), Header: &proposal.Header, From: 1})
	close(pending.free)
	b.Close()
	if !got.Payset[0].Verified() || !pending.Has(proposal.Payset[0]) {
		t.Errorf("the group is verified: %t; the pool has %d", got.Payset[0].Verified(), pending.Len())
	}
}

func TestFalseOffersDoNotHoldUpABlock(t *testing.T) {
	source, payer := chainOf(t, 0), ledgertest.NewUser(1)
	proposal := source.Block(source.Ledger.Final(), source.Pay(payer, payer.Address, 1))
	server := serverOf(source)
	server.Blocks.Put(proposal)
	offer, _ := server.Blocks.OfferOf(proposal.Hash())
	pending := pool.New(source.Ledger, pool.Config{})
	pending.Submit(proposal.Payset...)
	check := agreement.Check{Round: 1, Hash: proposal.Hash(), Header: &proposal.Header, From: 1}
	bogus := gossip.Offer{Round: 1, Hash: check.Hash, Groups: []pool.ShortID{{1}}}
	sender := func(context.Context, request) ([]byte, error) { return proposal.Append(nil), nil }

	bubble.Test(t, func(t *testing.T) {
		b := &Blocks{Net: netOf(sender, silent), Pool: pending, Disk: emptyDisk{}, BlockDelay: blockDelay}
		defer b.Close()
		b.Offered(2, bogus)
		time.AfterFunc(time.Millisecond, func() { b.Offered(1, offer) })
		if start := time.Now(); b.Get(t.Context(), check) == nil || time.Since(start) != time.Millisecond {
			t.Errorf("behind a false offer, the true one took %s", time.Since(start))
		}
	})
	bubble.Test(t, func(t *testing.T) {
		b := &Blocks{Pool: pending, Disk: emptyDisk{}, BlockDelay: blockDelay}
		b.Net = netOf(sender, func(ctx context.Context, _ request) ([]byte, error) {
			b.Offered(2, bogus)
			sleep(ctx, time.Millisecond)
			return nil, gossip.Refusal("try my next offer")
		})
		defer b.Close()
		b.Offered(2, bogus)
		ctx, cancel := context.WithTimeout(t.Context(), blockDelay/8)
		defer cancel()
		if b.Get(ctx, check) == nil {
			t.Error("one false offer after another keeps the block from being fetched")
		}
	})
}

func TestABlockIsServedOnceItIsAppliedThoughItIsNotOnTheDisk(t *testing.T) {
	source, payer := chainOf(t, 0), ledgertest.NewUser(1)
	want := source.Block(source.Ledger.Final(), source.Pay(payer, payer.Address, 1))
	_, err := source.Ledger.Apply(want)
	must(t, err)
	reply, err := serverOf(source).Serve(request{kind: wantBlock, round: 1, hash: want.Hash()}.encode())
	if err != nil || !slices.Equal(reply, want.Append(nil)) {
		t.Fatalf("%d bytes: %v", len(reply), err)
	}
}

// busyPool is for ever verifying.
type busyPool struct{ *pool.Pool }

func (busyPool) IsVerifying() bool { return true }

func TestAnOfferWaitsBrieflyForWhatThePoolIsVerifying(t *testing.T) {
	source, payer := chainOf(t, 0), ledgertest.NewUser(1)
	coming, lost := source.Pay(payer, payer.Address, 1), source.Pay(payer, payer.Address, 2)
	bubble.Test(t, func(t *testing.T) {
		pending := pool.New(source.Ledger, pool.Config{})
		b := &Blocks{Pool: busyPool{pending}, BlockDelay: blockDelay}
		time.AfterFunc(blockDelay/100, func() { pending.Submit(coming) })
		start := time.Now()
		payset, missing := b.fromPool(t.Context(), []pool.ShortID{pool.ShortIDOf(coming), pool.ShortIDOf(lost)})
		if took := time.Since(start); payset[0] != coming || !slices.Equal(missing, []uint32{1}) || took > blockDelay/8 {
			t.Errorf("after %s it lacks %v", took, missing)
		}
	})
}
