package node

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/node/config"
)

// loneVoter returns a node that has all the stake, and has not started.
func loneVoter(t *testing.T, change func(*genesis.Params)) (*founders, *Node, []base.Address) {
	f := foundNetwork(t, 0, 1, change)
	return f, f.open(f.install(f.enrol(0)), f.settings()), []base.Address{f.genesis.Alloc[0].Address}
}

// stalledVoter returns a loneVoter whose head is block 1, which is not final.
func stalledVoter(t *testing.T) (*founders, *Node, []base.Address) {
	f, n, stay := loneVoter(t, func(*genesis.Params) {})
	head, err := n.ledger.Apply(block.New(n.ledger.Final().Tip().Empty(), nil))
	f.must(err)
	n.loop.Do(agreement.Head{Tip: head.Tip()})
	return f, n, stay
}

func certificateOfStep(step base.Step) block.Certificate {
	return block.Certificate{{Ballot: block.Ballot{Slot: base.Slot{Round: 1, Step: step}, Value: base.Digest{1}}}}
}

func TestAVoterSignsNoRestartThatDropsItsHead(t *testing.T) {
	f, n, stay := stalledVoter(t)
	r, err := n.loop.signRestart(block.NewRestart(n.ledger.Final().Tip(), stay, nil), false)
	if !strings.Contains(fmt.Sprint(err), "may be confirmed") || r.IsComplete() || n.keyInfo()[0].Pledged != 0 {
		t.Fatalf("it has %d signatures: %v", len(r.Signatures), err)
	}
	r, err = n.loop.signRestart(block.NewRestart(n.loop.head, stay, nil), false)
	if f.must(err); !r.IsComplete() {
		t.Fatal("it does not sign the one that keeps its head")
	}
}

func TestTheOldChainHaltsARestartedNodeOnlyIfItDropsAFinalBlock(t *testing.T) {
	for step, halts := range map[base.Step]bool{4: false, base.StepFinal: true} {
		f, n, stay := stalledVoter(t)
		r, err := n.loop.signRestart(block.NewRestart(n.loop.head, stay, nil), false)
		f.must(err)
		f.must(n.ledger.Commit(r.Prev, certificateOfStep(step)))
		f.must(n.ledger.CommitRestart(r))
		f.must(n.ledger.Resume())
		f.must(n.raise(0, agreement.Halt{}))
		warnings := fmt.Sprint(n.Status().Warnings)
		if warned := strings.Contains(warnings, "two ledgers"); (n.Err() != nil) != halts || warned == halts {
			t.Errorf("with a certificate of step %s it warns %q and stops with %v", step, warnings, n.Err())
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

// certifyUnseen shows the voter a certificate of block 1, whose payments nobody supplies. Its keys then pass the final vote.
func (f *founders) certifyUnseen(n *Node, quorum *keyring.Ring) {
	first := n.ledger.Final().Tip()
	lottery := newLotteries(n.ledger, sig.Fastest).Lottery(1, first.Hash, first.Seed)
	p, _, err := quorum.Propose(lottery, first, func(h *block.Header) { h.PaysetRoot = base.Digest{1} })
	f.must(err)
	votes, _, err := quorum.Sign(lottery, block.Ballot{Slot: base.Slot{Round: 1, Step: 4}, Prev: first.Hash, Value: p.Hash()})
	f.must(err)
	n.loop.handle(agreement.Received{From: 1, Message: agreement.Message{Chain: []block.Certified{{Header: p.Header, Certificate: votes}}}})
	if next := n.keys.Next(); !(base.Slot{Round: 1, Step: base.StepFinal}).Before(next) {
		f.Fatalf("its keys are at %s: %v", next, n.Err())
	}
}

func TestAVoterSignsNoRestartThatDropsABlockWhichItLacks(t *testing.T) {
	for name, c := range map[string]struct {
		lookback  base.Round
		storeLost bool
	}{"without its payments": {70, false}, "at a gate": {1, false}, "with a lost store": {70, true}} {
		t.Run(name, func(t *testing.T) {
			f, n, stay := loneVoter(t, func(p *genesis.Params) { p.Lookback = c.lookback })
			f.must(n.tendKeys())
			if f.certifyUnseen(n, n.keys); c.storeLost {
				n = f.reopenWithout(n, n.dir.Chain())
			}
			first := n.ledger.Final().Tip()
			r, err := n.loop.signRestart(block.NewRestart(first, stay, nil), false)
			if !strings.Contains(fmt.Sprint(err), "may be confirmed") || r.IsComplete() || n.keyInfo()[0].Pledged != 0 {
				t.Fatalf("it has %d signatures: %v", len(r.Signatures), err)
			}

			// If nobody has the block, the way out that the error names must work.
			n = f.reopenWithout(n, n.dir.Keys())
			key, err := keyring.Prepare(n.options.Disk, n.dir.Keys(), n.ledger.GenesisHash(), stay[0], 0, genesis.LastRound)
			f.must(err)
			f.must(errors.Join(n.keys.Add(key), n.keys.Erase(base.EndOf(1)), n.tendKeys()))
			r, err = n.loop.signRestart(block.NewRestart(first, stay, block.Payset{f.registration(n, key.Public())}), true)
			if f.must(err); !r.IsComplete() {
				t.Fatal("a new key does not sign either")
			}
		})
	}
}

func (f *founders) reopenWithout(n *Node, folder string) *Node {
	f.must(errors.Join(n.Close(), os.RemoveAll(folder)))
	return f.open(n.dir, f.settings())
}

// registration is the first user's.
func (f *founders) registration(n *Node, keys genesis.Keys) *txn.Group {
	user, rules := ledgertest.NewUser(0), n.ledger.Rules()
	t := txn.Transaction{
		Type: txn.KeyReg, Sender: user.Address, Fee: rules.MinFee, LastValid: rules.MaxValidity, GenesisHash: rules.GenesisHash,
		Keys: &txn.Registration{VoteKey: keys.Vote, SelectionKey: keys.Selection, First: keys.First, Last: keys.Last},
	}
	g, err := txn.NewGroup([]txn.Signed{t.Sign(user.Key)})
	f.must(err)
	return g
}

// A signer who forgets may sign after this node has, so consent without giving up is judged again at the end.
func TestANodeCarriesOutNoRestartThatTurnsOutToBeUnsafe(t *testing.T) {
	f := foundNetwork(t, 0, 4, func(*genesis.Params) {})
	own, restored := f.enrol(0), f.enrol(1)
	f.enrol(2)
	f.enrol(3)
	n := f.start(f.install(own), f.settings())
	plan := block.NewRestart(n.ledger.Final().Tip(), slices.SortedFunc(slices.Values([]base.Address{f.genesis.Alloc[0].Address, f.genesis.Alloc[1].Address}), base.Address.Compare), nil)
	f.must(n.Restart(plan, false))

	other, err := keyring.OpenDir(keyring.OS, restored.Keys(), n.ledger.GenesisHash())
	f.must(err)
	defer other.Close()
	signed, err := other.SignRestart(other.Keys()[0], plan, block.Forgets)
	f.must(err)
	f.must(n.hearRestart(signed))
	f.eventually("the node says why it waits", func() bool { return strings.Contains(n.Status().Summary, "--give-up") })
	if final := n.ledger.Final().Round(); final != 0 {
		t.Fatalf("round %d is final", final)
	}
	f.must(n.Restart(plan, true))
	f.awaitRound(n, plan.Round)
}

func TestACopyWhoseOriginalSignedARestartIsNotResumed(t *testing.T) {
	f := foundNetwork(t, 0, 2, func(*genesis.Params) {})
	original, restored := f.enrol(0), config.Dir(t.TempDir())
	f.enrol(1)
	f.must(os.CopyFS(restored.Keys(), os.DirFS(original.Keys())))
	n := f.open(f.install(restored), f.settings())
	if n.copyHasSigned() {
		t.Fatal("it has heard of no restart")
	}
	ring, err := keyring.OpenDir(keyring.OS, original.Keys(), n.ledger.GenesisHash())
	f.must(err)
	defer ring.Close()
	signed, err := ring.SignRestart(ring.Keys()[0], block.NewRestart(n.ledger.Final().Tip(), []base.Address{f.genesis.Alloc[0].Address}, nil), block.Remembers)
	f.must(err)
	f.must(n.hearRestart(signed))
	if err := n.serveResume(httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/?now=true", nil)); !strings.Contains(fmt.Sprint(err), "may have signed") {
		t.Fatal(err)
	}
}
