package node

import (
	"context"
	"log/slog"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/node/config"
)

const testPatience = 2 * time.Minute

// founders is a network on loopback in which the first of the funded test users vote, one to a node.
type founders struct {
	testing.TB
	genesis *genesis.Genesis
	nodes   []*Node
}

func foundNetwork(t testing.TB, voters, users int, change func(*genesis.Params)) *founders {
	f := &founders{TB: t, genesis: ledgertest.Genesis(users)}
	change(&f.genesis.Params)
	var dirs []config.Dir
	for i := range voters {
		dirs = append(dirs, f.enrol(i))
	}
	for _, dir := range dirs {
		f.nodes = append(f.nodes, f.start(f.install(dir), f.settings()))
	}
	return f
}

// enrol makes a user a voter of the genesis, and returns the folder that has their key.
func (f *founders) enrol(user int) config.Dir {
	dir, voter := config.Dir(f.TempDir()), &f.genesis.Alloc[user]
	keys, err := keyring.Create(dir.Keys(), voter.Address, 0, genesis.LastRound)
	f.must(err)
	voter.Keys = &keys
	return dir
}

func (f *founders) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f *founders) install(dir config.Dir) config.Dir {
	f.must(atomicfile.Write(dir.GenesisFile(), f.genesis.JSON(), 0o644))
	return dir
}

func (f *founders) newDir() config.Dir { return f.install(config.Dir(f.TempDir())) }

func (f *founders) addresses() (all []string) {
	for _, n := range f.nodes {
		all = append(all, n.Listening()[0]+"/p2p/"+n.PeerID())
	}
	return all
}

// settings are those of a node that dials all founders so far.
func (f *founders) settings() config.Config {
	c := config.Default()
	c.API.Listen, c.P2P.Listen, c.P2P.Peers, c.P2P.Discover = "127.0.0.1:0", []string{"/ip4/127.0.0.1/tcp/0"}, f.addresses(), false
	return c
}

func (f *founders) open(dir config.Dir, c config.Config) *Node {
	f.Helper()
	n, err := Open(dir, c, slog.New(slog.DiscardHandler))
	f.must(err)
	f.Cleanup(func() { _ = n.Close() })
	return n
}

func (f *founders) start(dir config.Dir, c config.Config) *Node {
	f.Helper()
	n := f.open(dir, c)
	f.must(n.Start())
	return n
}

func (f *founders) awaitRound(n *Node, r base.Round) {
	f.Helper()
	ctx, cancel := context.WithTimeout(f.Context(), testPatience)
	defer cancel()
	f.must(n.ledger.Wait(ctx, r-1))
}

func (f *founders) eventually(what string, holds func() bool) {
	f.Helper()
	for start := time.Now(); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Since(start) > testPatience {
			f.Fatalf("never: %s", what)
		}
	}
}

// payment returns the signed payment with a serial number. It is not marked as verified.
func (f *founders) payment(from ledgertest.User, to base.Address, serial int) *txn.Group {
	rules := f.nodes[0].ledger.Requirements()
	payment := txn.Transaction{
		Type: txn.Pay, Sender: from.Address, Receiver: to, Amount: 1, Fee: rules.MinFee, LastValid: rules.MaxValidity,
		GenesisID: rules.GenesisID, GenesisHash: rules.GenesisHash, Note: codec.AppendCount(nil, serial),
	}
	g, err := txn.NewGroup([]txn.Signed{payment.Sign(from.Key)})
	f.must(err)
	return g
}

func (f *founders) awaitConfirmed(n *Node, g *txn.Group) {
	f.Helper()
	f.eventually("a payment is confirmed", func() bool {
		_, found, err := n.ledger.Confirmed(g.ID())
		f.must(err)
		return found
	})
}
