package node

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/config"
)

const forgedLookback base.Round = 4

// forger is the only voter of a network, and certifies whatever the test likes in one node's folder.
type forger struct {
	*founders
	*ledgertest.Chain
	dir  config.Dir
	ring *keyring.Ring
}

func forgedNetwork(t *testing.T, genesisVersion int) *founders {
	f := &founders{TB: t, genesis: ledgertest.Genesis(2)}
	f.genesis.Version, f.genesis.Params.Lookback, f.genesis.Params.CheckpointInterval = genesisVersion, forgedLookback, 64
	f.genesis.Alloc[0].Keys = new(f.votingKey(0).Public())
	return f
}

func (f *founders) votingKey(seed byte) *keyring.Key {
	file, err := vfs.NewMem().OpenReadWrite("key", vfs.WriteCategoryUnspecified)
	f.must(err)
	key, err := keyring.Generate(file, f.genesis.Alloc[0].Address, sig.Seed{seed}, 0, genesis.LastRound)
	f.must(err)
	return key
}

func (f *founders) newForger() *forger {
	o := &forger{founders: f, Chain: ledgertest.New(f, f.genesis), dir: f.newDir(), ring: keyring.New(f.genesis.Hash())}
	f.must(o.ring.Add(f.votingKey(0)))
	return o
}

// commit adds a block with a certificate of a step.
func (o *forger) commit(step base.Step, groups ...*txn.Group) {
	draws, parent := newLotteries(o.Ledger, sig.Fastest), o.Ledger.Final()
	b := o.Block(parent, groups...)
	lottery := draws.Lottery(b.Round, b.Prev, draws.Seed(o.genesis.Params.SeedRound(b.Round)))
	proposal, _, err := o.ring.Propose(lottery, parent.Tip(), func(h *block.Header) { h.Time, h.PaysetRoot, h.Checkpoint = b.Time, b.PaysetRoot, b.Checkpoint })
	o.must(err)
	b = block.New(proposal.Header, groups)
	votes, _, err := o.ring.Sign(lottery, block.Ballot{Slot: base.Slot{Round: b.Round, Step: step}, Prev: b.Prev, Value: b.Hash()})
	o.must(err)
	_, err = o.Ledger.Apply(b)
	o.must(errors.Join(err, o.Ledger.Commit(b.Hash(), votes)))
}

// moveKeys gives the branch a stake table of its own.
func (o *forger) moveKeys(step base.Step, seed byte) {
	key, voter := o.votingKey(seed), ledgertest.NewUser(0)
	x := o.Payment(voter.Address, base.Address{}, 0)
	x.Type, x.Keys = txn.KeyReg, &txn.Registration{VoteKey: key.Public().Vote, SelectionKey: key.Public().Selection, Last: key.Public().Last}
	o.commit(step, o.Sign(voter, x))
	o.must(o.ring.Add(key))
}

func (o *forger) commitThrough(r base.Round, step base.Step) {
	for o.Ledger.Final().Round() < r {
		o.commit(step)
	}
}

// start copies the chain to a node without voting keys.
func (o *forger) start() *Node {
	o.Close()
	_, err := vfs.Clone(o.FS, vfs.Default, ledgertest.Dir, o.dir.Chain())
	o.must(err)
	n := o.founders.start(o.dir, o.settings())
	o.nodes = append(o.nodes, n)
	return n
}

// forkAt returns two branches that share the blocks through a round, and then move the keys to different hosts.
func (f *founders) forkAt(fork base.Round, step base.Step) (x, y *forger) {
	x, y = f.newForger(), f.newForger()
	for i, o := range []*forger{x, y} {
		if fork > 0 {
			o.commitThrough(fork-1, base.StepFinal)
			o.moveKeys(base.StepFinal, 1)
		}
		o.moveKeys(step, byte(2+i))
	}
	return x, y
}

func TestConflictingFinalBlocksRaiseTheAlarmAtAnyDepth(t *testing.T) {
	const deep = agreement.History + 170 // Past the stakes that a ledger holds in memory, and past several checkpoints.
	for _, c := range []struct {
		genesisVersion    int
		fork, final, last base.Round // The first final block after the fork is that of round final.
	}{
		{2, 0, 1, 3},
		{2, 9, 12, deep},
		{1, 9, 9 + 3*forgedLookback, 60}, // Each is final only by its own table.
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			f := forgedNetwork(t, c.genesisVersion)
			step := base.Step(4)
			if c.final == c.fork+1 {
				step = base.StepFinal
			}
			x, y := f.forkAt(c.fork, step)
			for _, o := range []*forger{x, y} {
				o.commitThrough(c.final-1, 4)
				o.commitThrough(c.last, base.StepFinal)
			}
			halted, other := x.start(), y.start()
			f.eventually("a node raises the alarm", func() bool { return halted.Err() != nil || other.Err() != nil })
			if halted.Err() == nil {
				halted, other = other, halted
			}
			if dropped := halted.Status().Traffic.DroppedPeers + other.Status().Traffic.DroppedPeers; dropped > 0 {
				t.Errorf("%d honest peers were blamed", dropped)
			}

			evidence, err := os.ReadFile(halted.dir.EvidenceFile())
			f.must(err)
			r := codec.NewReader(evidence[1:])
			ours, theirs := block.ReadCertified(r), block.ReadCertified(r)
			f.must(r.Done("the evidence"))
			rival, err := other.store.Header(theirs.Round)
			f.must(err)
			if ours.Hash() != halted.ledger.Final().Tip().Hash || theirs.Hash() != rival.Hash() || theirs.Certificate.Step() != base.StepFinal {
				t.Errorf("the evidence is of rounds %d and %d", ours.Round, theirs.Round)
			}
			if err := halted.Close(); !strings.Contains(fmt.Sprint(err), "both final but conflict") {
				t.Errorf("the node stops with %v", err)
			}
		})
	}
}

func TestARivalBranchWithoutAValidFinalCertificateRaisesNoAlarm(t *testing.T) {
	for name, c := range map[string]struct {
		extend func(*forger)
		forged bool
	}{
		"certified only": {func(o *forger) { o.commitThrough(9+3*forgedLookback, 4) }, false},
		"a switch that lost": {func(o *forger) {
			o.overtime(o.Ledger.Final().Tip().Switch(), base.Finalize)
			o.overtime(o.Ledger.Final().Tip().Empty(), base.Finalize)
		}, false},
		"final without votes": {func(o *forger) { o.Commit() }, true},
	} {
		t.Run(name, func(t *testing.T) {
			f := forgedNetwork(t, 1)
			x, y := f.forkAt(9, 4)
			x.commitThrough(60, base.StepFinal)
			c.extend(y)
			ours := x.start()
			conflict, err := judge(t.Context(), newLotteries(ours.ledger, sig.Fastest), 9, &storedBranch{y.Store, 9})
			if conflict != nil || errors.Is(err, errForged) != c.forged {
				t.Errorf("the verdict is %v, %v", conflict, err)
			}
		})
	}
}

// storedBranch serves a store's blocks after a round.
type storedBranch struct {
	store *store.Store
	round base.Round
}

func (b *storedBranch) Next(context.Context) (block.Certified, error) {
	if last, _ := b.store.Last(); b.round == last {
		return block.Certified{}, io.EOF
	}
	b.round++
	return b.store.Certified(b.round)
}

func (b *storedBranch) Block(_ context.Context, h *block.Header) (*block.Block, error) {
	return b.store.FinalBlock(h.Round)
}
