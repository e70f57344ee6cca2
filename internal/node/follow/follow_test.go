package follow

import (
	"context"
	"errors"
	"io"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/lotteries"
	"github.com/allot-ledger/allot/internal/node/nodetest"
)

// rebuild follows a peer as a repair does: up to a block that the node has confirmed, or else to the end.
func rebuild(t *testing.T, l *ledger.Ledger, peer catchup.Network, to config.TrustedBlock) error {
	f := New(l, sig.Fastest, FromPeer(peer, 1, NoRestart), Final)
	f.Confirmed = to.Hash
	for to.Round == 0 || l.Final().Round() < to.Round {
		if err := f.Advance(t.Context()); err != nil {
			return err
		}
	}
	return nil
}

func loneVoter(t *testing.T, lookback base.Round) (*nodetest.Network, *nodetest.Forger) {
	f := nodetest.NewNetwork(t, genesis.Version)
	f.Genesis.Params.Lookback, f.Genesis.Params.CheckpointInterval = lookback, 1000
	return f, f.NewForger()
}

// rawPeer serves a chain with whatever certificates it was given, and counts the blocks that it is asked for.
type rawPeer struct {
	nodetest.Peer
	chain   []block.Certified
	blocks  map[base.Round]*block.Block
	fetched int
}

func (p *rawPeer) Request(_ context.Context, _ agreement.Peer, q []byte) ([]byte, error) {
	const wantChain, wantBlock = 1, 2
	round := base.Round(codec.NewReader(q[1:]).Uint64())
	if q[0] == wantBlock && p.blocks[round] != nil {
		p.fetched++
		return p.blocks[round].Append(nil), nil
	}
	if q[0] != wantChain {
		return nil, errors.New("refused")
	}
	rest := p.chain[round:]
	reply := codec.Append64(codec.Append64(nil, base.Round(1)), base.Round(len(p.chain)))
	reply = codec.AppendCount(reply, len(rest))
	for i := range rest {
		reply = rest[i].Append(reply)
	}
	return reply, nil
}

// A change of rules does not rule out a rival among those who did not approve it, until a later block is final.
func TestARebuildCommitsAChangeOfRulesOnlyWithALaterBlock(t *testing.T) {
	f := nodetest.NewNetwork(t, 1)
	const first, gate base.Round = 3, nodetest.Lookback
	n := f.NewForger()
	n.CertifyThrough(first-1, base.StepFinal)
	n.Overtime(n.Ledger.Final().Tip().Switch(), base.Finalize)
	n.CertifyThrough(gate, base.StepFinal)
	var chain []block.Certified
	for r := range gate {
		c, err := n.Store.Certified(r + 1)
		f.Must(err)
		chain = append(chain, c)
	}
	for _, served := range []base.Round{first, gate} {
		l := ledgertest.New(t, f.Genesis).Ledger
		peer := nodetest.PeerWith(ledgertest.New(t, f.Genesis).Ledger, chain[:served]...)
		err := rebuild(t, l, peer, config.TrustedBlock{})
		if got := l.Final().Round(); !errors.Is(err, io.EOF) || (got == served) != (served == gate) {
			t.Errorf("of %d blocks it commits %d: %v", served, got, err)
		}
	}
}

// A store without a gate's final certificate could never be verified, or served, beyond that gate.
func TestARebuildWaitsForTheFinalCertificateOfAGateThatItConfirmed(t *testing.T) {
	f, n := loneVoter(t, 1)
	first := n.Ledger.Final().Tip()
	gate := first.Extend(first.Empty())
	lottery := lotteries.New(n.Ledger, sig.Fastest).Lottery(1, first.Hash, first.Seed)
	l := ledgertest.New(t, f.Genesis).Ledger
	for committed, ballot := range []block.Ballot{
		{Slot: base.Slot{Round: 1, Step: 5}, Prev: first.Hash, Bit: 1},
		{Slot: base.Slot{Round: 1, Step: base.OvertimeStep(1, base.Finalize)}, Prev: gate.Hash, Value: gate.Hash},
	} {
		votes, _, err := n.Ring.Sign(lottery, ballot)
		f.Must(err)
		peer := nodetest.PeerWith(n.Ledger, block.Certified{Header: gate.Header, Certificate: votes})
		err = rebuild(t, l, peer, config.TrustedBlock{Round: 1, Hash: gate.Hash})
		if got := l.Final().Round(); got != base.Round(committed) {
			t.Fatalf("with a certificate of step %s it commits %d blocks: %v", ballot.Step, got, err)
		}
	}
}

// If the network stalled there, such a store could not serve its last blocks, or anything past a restart.
func TestARebuildTakesABlockWithoutACertificateOnlyWithItsCover(t *testing.T) {
	f, n := loneVoter(t, 70)
	first := n.Ledger.Final().Tip()
	bare := first.Extend(first.Empty())
	lottery := lotteries.New(n.Ledger, sig.Fastest).Lottery(2, first.Hash, bare.Seed)
	p, _, err := n.Ring.Propose(lottery, bare, func(*block.Header) {})
	f.Must(err)
	second := func(step base.Step) block.Certified {
		ballot := block.Ballot{Slot: base.Slot{Round: 2, Step: step}, Prev: bare.Hash, Value: p.Hash()}
		votes, _, err := n.Ring.Sign(lottery, ballot)
		f.Must(err)
		return block.Certified{Header: p.Header, Certificate: votes}
	}
	stripped, certified, final := block.Certified{Header: bare.Header}, second(4), second(base.StepFinal)
	for name, c := range map[string]struct {
		served    []block.Certified
		goal      block.Certified
		committed base.Round
	}{
		"the goal is stripped":   {[]block.Certified{stripped}, stripped, 0},
		"its parent is stripped": {[]block.Certified{stripped, certified}, certified, 0},
		"a later one covers it":  {[]block.Certified{stripped, final}, stripped, 2},
	} {
		l := ledgertest.New(t, f.Genesis).Ledger
		err := rebuild(t, l, &rawPeer{chain: c.served}, config.TrustedBlock{Round: c.goal.Round, Hash: c.goal.Hash()})
		if got := l.Final().Round(); got != c.committed {
			t.Errorf("%s: it commits %d blocks: %v", name, got, err)
		}
	}
}

func TestARebuildCommitsOnlyTheCertifiedBlocksThatARestartFollows(t *testing.T) {
	for name, c := range map[string]struct {
		other       bool
		certificate block.Certificate
		crosses     bool
	}{
		"its own":                       {false, nodetest.CertificateOfStep(4), true},
		"another branch":                {true, nodetest.CertificateOfStep(4), false},
		"a block that anyone can make":  {true, nil, false},
		"its own without a certificate": {false, nil, false},
	} {
		g, voter := ledgertest.Genesis(1), ledgertest.NewUser(0)
		g.Alloc[0].Keys.Selection = sig.VRFPublicKey(voter.Address)
		chain := ledgertest.New(t, g)
		l := chain.Ledger
		served := chain.Apply(l.Final())
		r := block.NewRestart(served.Tip(), []base.Address{voter.Address}, nil)
		r = r.With(voter.Address, voter.Key.Sign(r.Message()))
		if c.other {
			var err error
			if served, err = l.Apply(block.New(l.Final().Tip().Empty(), nil)); err != nil {
				t.Fatal(err)
			}
		}
		peer := nodetest.PeerWith(l)
		peer.Restarts = func() []*block.Restart { return []*block.Restart{r} }
		f := New(l, sig.Fastest, FromPeer(peer, 1, func(*block.Restart) bool { return true }), Final)
		f.headers.tip = served.Tip() // As if it had been verified.
		f.take(block.Certified{Header: served.Tip().Header, Certificate: c.certificate})
		err := f.cross(t.Context())
		if final := l.Final().Round(); (final > 0) != c.crosses || (err == nil) != c.crosses {
			t.Errorf("%s: round %d is final: %v", name, final, err)
		}
	}
}

// A header bears no signature, so the credentials and seeds of the real chain fit any transactions.
// A peer without stake could fill a node's memory with such blocks, and never pay a fee.
func TestNoBlockIsFetchedOrAppliedBeforeACertificateProvesIt(t *testing.T) {
	f, honest := loneVoter(t, 70)
	honest.CertifyThrough(31, base.StepFinal)
	for _, commitment := range []Commitment{Final, Certified} {
		fresh, stranger := ledgertest.New(t, f.Genesis), ledgertest.NewUser(1)
		peer := &rawPeer{blocks: map[base.Round]*block.Block{}}
		for tip := fresh.Ledger.Final().Tip(); tip.Round < 31; {
			h, err := honest.Store.Header(tip.Round + 1)
			f.Must(err)
			payset := block.Payset{fresh.Pay(stranger, stranger.Address, 0)}
			h.Prev, h.HistoryRoot, h.PaysetRoot = tip.Hash, tip.History.Root(), payset.Root()
			peer.chain = append(peer.chain, block.Certified{Header: h})
			peer.blocks[h.Round] = block.New(h, payset)
			tip = tip.Extend(h)
		}
		follower, verified := New(fresh.Ledger, sig.Fastest, FromPeer(peer, 1, NoRestart), commitment), 0
		for follower.Advance(t.Context()) == nil {
			verified++
		}
		applied := fresh.Ledger.Final().Round() > 0 || fresh.Ledger.State(peer.chain[0].Hash()) != nil
		if verified != len(peer.chain) || applied || peer.fetched > 0 {
			t.Errorf("after %d headers it has fetched %d blocks, and applied some: %t", verified, peer.fetched, applied)
		}
	}
}

func TestAPeerThatWithholdsABlockLeavesNoneWithoutItsCover(t *testing.T) {
	f, honest := loneVoter(t, 70)
	payer, peer := ledgertest.NewUser(1), &rawPeer{blocks: map[base.Round]*block.Block{}}
	for r := base.Round(1); r <= 4; r++ {
		honest.Certify(base.StepFinal, honest.Pay(payer, payer.Address, 0))
		c, err := honest.Store.Certified(r)
		f.Must(err)
		if r < 4 {
			c.Certificate = nil
		}
		peer.chain = append(peer.chain, c)
		peer.blocks[r] = honest.Ledger.Final().Block()
	}
	l, withheld := ledgertest.New(t, f.Genesis).Ledger, peer.blocks[3]
	delete(peer.blocks, 3)
	if err := rebuild(t, l, peer, config.TrustedBlock{}); l.Final().Round() != 0 {
		t.Errorf("without block 3 it commits %d: %v", l.Final().Round(), err)
	}
	peer.blocks[3] = withheld
	if err := rebuild(t, l, peer, config.TrustedBlock{}); l.Final().Round() != 4 {
		t.Errorf("with it, it commits %d: %v", l.Final().Round(), err)
	}
}

// With the parameter notice, a lottery's seed is several rounds old: on the disk at first, and then among the headers.
func TestHeadersFindEverySeedWithoutBlocks(t *testing.T) {
	for _, notice := range []base.Round{0, 1, 5} {
		f := nodetest.NewNetwork(t, genesis.Version)
		f.Genesis.Params.Lookback, f.Genesis.Params.Notice = 20, notice
		o := f.NewForger()
		o.CertifyThrough(18, base.StepFinal)
		after, err := o.Store.Tip(3)
		f.Must(err)
		short := ledgertest.New(t, f.Genesis).Ledger
		f.Must(rebuild(t, short, nodetest.PeerWith(o.Ledger), config.TrustedBlock{Round: 3, Hash: after.Hash}))
		headers := NewHeaders(short, sig.Fastest, after, func(r base.Round) ledger.Stakes { return short.Stakes(after.Hash, r) })
		for r := after.Round + 1; r <= 18; r++ {
			c, err := o.Store.Certified(r)
			f.Must(err)
			f.Must(headers.Add(&c))
		}
		if headers.Final() != 18 || base.Round(len(headers.seeds)) > notice+2 {
			t.Errorf("notice %d: round %d is final, and it keeps %d seeds", notice, headers.Final(), len(headers.seeds))
		}
	}
}
