package node

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/node/config"
)

// stalledVoter returns a node that has not started, and whose head is block 1, which is not final.
func stalledVoter(t *testing.T) (*founders, *Node, []base.Address) {
	f, dir := foundNetwork(t, 0, 1, func(*genesis.Params) {}), config.Dir(t.TempDir())
	voter := &f.genesis.Alloc[0]
	keys, err := keyring.Create(dir.Keys(), voter.Address, 0, genesis.LastRound)
	f.must(err)
	voter.Keys = &keys
	n, err := Open(f.install(dir), f.settings(), slog.New(slog.DiscardHandler))
	f.must(err)
	t.Cleanup(func() { _ = n.Close() })
	head, err := n.ledger.Apply(block.New(n.ledger.Final().Tip().Empty(), nil))
	f.must(err)
	n.loop.Do(agreement.Head{Tip: head.Tip()})
	return f, n, []base.Address{voter.Address}
}

func certificateOfStep(step base.Step) block.Certificate {
	return block.Certificate{{Ballot: block.Ballot{Slot: base.Slot{Round: 1, Step: step}, Value: base.Digest{1}}}}
}

func TestAVoterSignsNoRestartThatDropsItsHead(t *testing.T) {
	f, n, stay := stalledVoter(t)
	r, err := n.loop.signRestart(block.NewRestart(n.ledger.Final().Tip(), stay, nil))
	if !strings.Contains(fmt.Sprint(err), "may be confirmed") || r.IsComplete() || n.keyInfo()[0].Pledged != 0 {
		t.Fatalf("it has %d signatures: %v", len(r.Signatures), err)
	}
	r, err = n.loop.signRestart(block.NewRestart(n.loop.head, stay, nil))
	if f.must(err); !r.IsComplete() {
		t.Fatal("it does not sign the one that keeps its head")
	}
}

func TestTheOldChainStopsARestartedNodeOnlyIfItDropsAFinalBlock(t *testing.T) {
	for step, stops := range map[base.Step]bool{4: false, base.StepFinal: true} {
		f, n, stay := stalledVoter(t)
		r, err := n.loop.signRestart(block.NewRestart(n.loop.head, stay, nil))
		f.must(err)
		f.must(n.ledger.Commit(r.Prev, certificateOfStep(step)))
		f.must(n.ledger.CommitRestart(r))
		f.must(n.ledger.Resume())
		n.raise(0, agreement.Halt{})
		if warned := strings.Contains(n.restarts.lastTrouble(), "restart in round 2"); (n.Err() != nil) != stops || warned == stops {
			t.Errorf("with a certificate of step %s it warns %q and stops with %v", step, n.restarts.lastTrouble(), n.Err())
		}
	}
}

// onePeer is a network in which a server answers every request.
type onePeer struct{ *catchup.Server }

func (onePeer) Peers() []agreement.Peer      { return []agreement.Peer{1} }
func (onePeer) Punish(agreement.Peer, error) {}
func (p onePeer) Request(_ context.Context, _ agreement.Peer, q []byte) ([]byte, error) {
	return p.Serve(q)
}

func TestARebuildCommitsOnlyTheCertifiedBlocksThatARestartFollows(t *testing.T) {
	for name, c := range map[string]struct {
		other       bool
		certificate block.Certificate
		crosses     bool
	}{
		"its own":                       {false, certificateOfStep(4), true},
		"another branch":                {true, certificateOfStep(4), false},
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
		peer := onePeer{&catchup.Server{Ledger: l, Restarts: func() []*block.Restart { return []*block.Restart{r} }}}
		b := &rebuild{net: peer, genesis: g, consents: func(*block.Restart) bool { return true }}
		err := b.cross(t.Context(), l, 1, []block.Certified{{Header: served.Tip().Header, Certificate: c.certificate}})
		if final := l.Final().Round(); (final > 0) != c.crosses || (err == nil) != c.crosses {
			t.Errorf("%s: round %d is final: %v", name, final, err)
		}
	}
}
