// Package nodetest makes certified chains for the tests of a node's parts.
package nodetest

import (
	"context"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/node/lotteries"
)

// Lookback is that of a Network.
const Lookback base.Round = 4

// Network has one voter, who certifies whatever a test likes.
type Network struct {
	testing.TB
	Genesis *genesis.Genesis
}

// NewNetwork returns one with a genesis of the given version.
func NewNetwork(t testing.TB, genesisVersion int) *Network {
	n := &Network{TB: t, Genesis: ledgertest.Genesis(2)}
	n.Genesis.Version = genesisVersion
	n.Genesis.Params.Lookback, n.Genesis.Params.CheckpointInterval = Lookback, 64
	n.Genesis.Alloc[0].Keys = new(n.votingKey(0).Public())
	return n
}

// Must ends the test after an error.
func (n *Network) Must(err error) {
	n.Helper()
	if err != nil {
		n.Fatal(err)
	}
}

func (n *Network) votingKey(seed byte) *keyring.Key {
	file, err := vfs.NewMem().OpenReadWrite("key", vfs.WriteCategoryUnspecified)
	n.Must(err)
	key, err := keyring.Generate(file, n.Genesis.Alloc[0].Address, sig.Seed{seed}, 0, genesis.LastRound)
	n.Must(err)
	return key
}

// Forger is that voter, with a chain of their own.
type Forger struct {
	*ledgertest.Chain
	Ring    *keyring.Ring
	network *Network
}

// NewForger starts at the genesis.
func (n *Network) NewForger() *Forger {
	o := &Forger{Chain: ledgertest.New(n, n.Genesis), Ring: keyring.New(n.Genesis.Hash()), network: n}
	n.Must(o.Ring.Add(n.votingKey(0)))
	return o
}

func (o *Forger) lottery(h *block.Header) agreement.Lottery {
	draws := lotteries.New(o.Ledger, sig.Fastest)
	return draws.Lottery(h.Round, h.Prev, draws.Seed(o.network.Genesis.Params.SeedRound(h.Round)))
}

func (o *Forger) commit(b *block.Block, ballot block.Ballot) {
	votes, _, err := o.Ring.Sign(o.lottery(&b.Header), ballot)
	o.network.Must(err)
	_, err = o.Ledger.Apply(b)
	o.network.Must(err)
	o.network.Must(o.Ledger.Commit(b.Hash(), votes))
}

// Certify adds a block with a certificate of a step.
func (o *Forger) Certify(step base.Step, groups ...*txn.Group) {
	parent := o.Ledger.Final()
	draft := o.Block(parent, groups...)
	proposal, _, err := o.Ring.Propose(o.lottery(&draft.Header), parent.Tip(), func(h *block.Header) {
		h.Time, h.Checkpoint = draft.Time, draft.Checkpoint
		h.PaysetRoot, h.EffectsRoot = draft.PaysetRoot, draft.EffectsRoot
	})
	o.network.Must(err)
	b := block.New(proposal.Header, groups)
	o.commit(b, block.Ballot{Slot: base.Slot{Round: b.Round, Step: step}, Prev: b.Prev, Value: b.Hash()})
}

// CertifyThrough adds such blocks up to a round.
func (o *Forger) CertifyThrough(r base.Round, step base.Step) {
	for o.Ledger.Final().Round() < r {
		o.Certify(step)
	}
}

// Overtime adds a block without transactions, with a certificate of overtime.
func (o *Forger) Overtime(h block.Header, phase base.Phase) {
	slot := base.Slot{Round: h.Round, Step: base.OvertimeStep(1, phase)}
	o.commit(block.New(h, nil), block.Ballot{Slot: slot, Prev: h.Hash(), Value: h.Hash()})
}

// MoveKeys gives the branch a stake table of its own.
func (o *Forger) MoveKeys(step base.Step, seed byte) {
	key, voter := o.network.votingKey(seed), ledgertest.NewUser(0)
	x, public := o.Payment(voter.Address, base.Address{}, 0), key.Public()
	x.Type = txn.KeyReg
	x.Keys = &txn.Registration{VoteKey: public.Vote, SelectionKey: public.Selection, Last: public.Last}
	o.Certify(step, o.Sign(voter, x))
	o.network.Must(o.Ring.Add(key))
}

// ForkAt returns two branches that share the blocks through a round, and then move the keys to different hosts.
func (n *Network) ForkAt(fork base.Round, step base.Step) (x, y *Forger) {
	x, y = n.NewForger(), n.NewForger()
	for i, o := range []*Forger{x, y} {
		if fork > 0 {
			o.CertifyThrough(fork-1, base.StepFinal)
			o.MoveKeys(base.StepFinal, 1)
		}
		o.MoveKeys(step, byte(2+i))
	}
	return x, y
}

// Peer is a network in which a server answers every request.
type Peer struct{ *catchup.Server }

// PeerWith returns one that has a ledger's chain, then some certified headers, and no restart that is not on it.
func PeerWith(l *ledger.Ledger, tentative ...block.Certified) Peer {
	return Peer{&catchup.Server{
		Ledger:    l,
		Blocks:    new(catchup.Blocks),
		Tentative: func() []block.Certified { return tentative },
		Restarts:  func() []*block.Restart { return nil },
	}}
}

// Peers implements catchup.Network.
func (Peer) Peers() []agreement.Peer { return []agreement.Peer{1} }

// Punish implements catchup.Network.
func (Peer) Punish(agreement.Peer, error) {}

// Request implements catchup.Network.
func (p Peer) Request(_ context.Context, _ agreement.Peer, q []byte) ([]byte, error) {
	return p.Serve(q)
}

// CertificateOfStep returns one for round 1 that would not verify.
func CertificateOfStep(step base.Step) block.Certificate {
	return block.Certificate{{Ballot: block.Ballot{Slot: base.Slot{Round: 1, Step: step}, Value: base.Digest{1}}}}
}

// Registration returns the transaction by which the first user takes up keys.
func Registration(t testing.TB, l *ledger.Ledger, keys genesis.Keys) *txn.Group {
	user, limits := ledgertest.NewUser(0), l.Requirements()
	x := txn.Transaction{
		Type:        txn.KeyReg,
		Sender:      user.Address,
		Fee:         limits.MinFee,
		LastValid:   limits.MaxValidity,
		GenesisHash: limits.GenesisHash,
		Keys: &txn.Registration{
			VoteKey:      keys.Vote,
			SelectionKey: keys.Selection,
			First:        keys.First,
			Last:         keys.Last,
		},
	}
	g, err := txn.NewGroup([]txn.Signed{x.Sign(user.Key)})
	if err != nil {
		t.Fatal(err)
	}
	return g
}
