package node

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
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/node/config"
)

// A change of rules does not rule out a rival among those who did not approve it, until a later block is final.
func TestARebuildCommitsAChangeOfRulesOnlyWithALaterBlock(t *testing.T) {
	f := forgedNetwork(t, 1)
	const first, gate base.Round = 3, forgedLookback
	n := f.newForger()
	n.commitThrough(first-1, base.StepFinal)
	n.overtime(n.Ledger.Final().Tip().Switch(), base.Finalize)
	n.commitThrough(gate, base.StepFinal)
	var chain []block.Certified
	for r := range gate {
		c, err := n.Store.Certified(r + 1)
		f.must(err)
		chain = append(chain, c)
	}
	for _, served := range []base.Round{first, gate} {
		l := ledgertest.New(t, f.genesis).Ledger
		peer := onePeer{&catchup.Server{
			Ledger: ledgertest.New(t, f.genesis).Ledger, Tentative: func() []block.Certified { return chain[:served] }, Restarts: func() []*block.Restart { return nil },
		}}
		err := (&rebuild{net: peer, genesis: f.genesis}).follow(t.Context(), newLotteries(l, sig.Fastest), agreement.Peer(1), goal{})
		if got := l.Final().Round(); !errors.Is(err, io.EOF) || (got == served) != (served == gate) {
			t.Errorf("of %d blocks it commits %d: %v", served, got, err)
		}
	}
}

// A store without a gate's final certificate could never be verified, or served, beyond that gate.
func TestARebuildWaitsForTheFinalCertificateOfAGateThatItConfirmed(t *testing.T) {
	f, n, _ := loneVoter(t, func(p *genesis.Params) { p.Lookback = 1 })
	first := n.ledger.Final().Tip()
	gate, lottery := first.Extend(first.Empty()), newLotteries(n.ledger, sig.Fastest).Lottery(1, first.Hash, first.Seed)
	l := ledgertest.New(t, f.genesis).Ledger
	for committed, ballot := range []block.Ballot{
		{Slot: base.Slot{Round: 1, Step: 5}, Prev: first.Hash, Bit: 1},
		{Slot: base.Slot{Round: 1, Step: base.OvertimeStep(1, base.Finalize)}, Prev: gate.Hash, Value: gate.Hash},
	} {
		votes, _, err := n.keys.Sign(lottery, ballot)
		f.must(err)
		peer := onePeer{&catchup.Server{
			Ledger: n.ledger, Restarts: func() []*block.Restart { return nil },
			Tentative: func() []block.Certified { return []block.Certified{{Header: gate.Header, Certificate: votes}} },
		}}
		to := goal{TrustedBlock: config.TrustedBlock{Round: 1, Hash: gate.Hash}}
		err = (&rebuild{net: peer, genesis: f.genesis}).follow(t.Context(), newLotteries(l, sig.Fastest), agreement.Peer(1), to)
		if got := l.Final().Round(); got != base.Round(committed) {
			t.Fatalf("with a certificate of step %s it commits %d blocks: %v", ballot.Step, got, err)
		}
	}
}

// rawPeer answers every request as one for its chain, with whatever certificates it was given.
type rawPeer struct {
	onePeer
	chain []block.Certified
}

func (p rawPeer) Request(_ context.Context, _ agreement.Peer, q []byte) ([]byte, error) {
	rest := p.chain[codec.NewReader(q[1:]).Uint64():]
	reply := codec.AppendCount(codec.Append64(codec.Append64(nil, base.Round(1)), base.Round(len(p.chain))), len(rest))
	for i := range rest {
		reply = rest[i].Append(reply)
	}
	return reply, nil
}

// If the network stalled there, such a store could not serve its last blocks, or anything past a restart.
func TestARebuildTakesABlockWithoutACertificateOnlyWithItsCover(t *testing.T) {
	f, n, _ := loneVoter(t, func(*genesis.Params) {})
	first := n.ledger.Final().Tip()
	bare := first.Extend(first.Empty())
	lottery := newLotteries(n.ledger, sig.Fastest).Lottery(2, first.Hash, bare.Seed)
	p, _, err := n.keys.Propose(lottery, bare, func(*block.Header) {})
	f.must(err)
	second := func(step base.Step) block.Certified {
		votes, _, err := n.keys.Sign(lottery, block.Ballot{Slot: base.Slot{Round: 2, Step: step}, Prev: bare.Hash, Value: p.Hash()})
		f.must(err)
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
		l := ledgertest.New(t, f.genesis).Ledger
		to := goal{TrustedBlock: config.TrustedBlock{Round: c.goal.Round, Hash: c.goal.Hash()}}
		err := (&rebuild{net: rawPeer{chain: c.served}, genesis: f.genesis}).follow(t.Context(), newLotteries(l, sig.Fastest), agreement.Peer(1), to)
		if got := l.Final().Round(); got != c.committed {
			t.Errorf("%s: it commits %d blocks: %v", name, got, err)
		}
	}
}
