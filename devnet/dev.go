package devnet

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/dev"
	"github.com/allot-ledger/allot/internal/serve/devmode"
)

const (
	// devProposer gets the fees, so that no account of a test does.
	devProposer = "node0"
	// devDispenserFunds are those of AlgoKit's own dispenser.
	devDispenserFunds = 4_000_000_000 * base.Coin
)

// ErrNotDev is the error of what only developer mode can do.
var ErrNotDev = errors.New("the devnet is not in developer mode")

var errOneNode = errors.New("the node of developer mode stops only with the devnet")

// devDir is not among the nodes' folders, since its blocks have no certificates and no real node can use them.
func (n *Network) devDir() config.Dir { return config.Dir(filepath.Join(n.Dir, "dev")) }

// checkMode refuses a folder that holds the other kind of network.
func (n *Network) checkMode() error {
	_, err := os.Stat(n.devDir().GenesisFile())
	switch isDev := err == nil; {
	case isDev && !n.config.Dev:
		return fmt.Errorf("%s holds a network in developer mode; start it with --dev, or use another folder", n.Dir)
	case !isDev && n.config.Dev:
		return fmt.Errorf("%s holds a network that is not in developer mode; "+
			"start it without --dev, or use another folder", n.Dir)
	}
	return nil
}

func (n *Network) foundDev(genesisPath string) (*genesis.Genesis, error) {
	dir := n.devDir()
	if _, err := os.Stat(dir.Chain()); err == nil {
		return nil, fmt.Errorf("%s has no genesis.json but has %s; use another folder", n.Dir, dir.Chain())
	}
	g := newGenesis(genesis.Protocol2)
	g.Params.MaxValidity = 1000 // As on Algorand, for which applications are tested here.
	// Nobody votes. But a genesis needs a voter, and some tools know the dispenser by its being online.
	online := func(name string, funds base.Amount) genesis.Allocation {
		_, address := devKey(name)
		keys := &genesis.Keys{
			Vote:      sig.PublicKey(address),
			Selection: sig.VRFPublicKey(address),
			Last:      genesis.LastRound,
		}
		return genesis.Allocation{Address: address, Name: name, Amount: funds, Keys: keys}
	}
	g.Alloc = append(fundedAccounts(), online(dispenser, devDispenserFunds), online(devProposer, accountFunds))
	if err := os.MkdirAll(string(dir), 0o700); err != nil {
		return nil, err
	}
	if err := atomicfile.Write(dir.GenesisFile(), g.JSON(), 0o644); err != nil {
		return nil, err
	}
	return g, atomicfile.Write(genesisPath, g.JSON(), 0o644)
}

func (n *Network) launchDev() (err error) {
	_, proposer := devKey(devProposer)
	n.dev, err = dev.Start(dev.Config{
		Dir: n.devDir(), Genesis: n.genesis, Proposer: proposer, Token: n.Token,
		API: n.config.apiAddress(0), Index: n.config.indexAddress(), Log: n.config.Log, Fail: n.fail,
		Terminal: n.config.Terminal,
	})
	if err != nil {
		return err
	}
	n.Nodes = []Node{{API: n.dev.APIURL(), Dir: string(n.devDir())}}
	n.Indexer = n.dev.IndexURL()
	n.Explorer = n.dev.ExplorerURL()
	return nil
}

// Snapshot names a saved state of a devnet in developer mode, until the devnet closes.
type Snapshot uint64

// Snapshot saves the ledger, the index and the timestamp offset. It leaves out kmd's wallets.
func (n *Network) Snapshot() (Snapshot, error) {
	if n.dev == nil {
		return 0, ErrNotDev
	}
	id, _, err := n.dev.Snapshot()
	return Snapshot(id), err
}

// Revert returns to a snapshot. That one and all others can be used again.
func (n *Network) Revert(s Snapshot) error {
	if n.dev == nil {
		return ErrNotDev
	}
	_, err := n.dev.Revert(devmode.SnapshotID(s))
	return err
}

// DeleteSnapshot frees the disk that a snapshot takes.
func (n *Network) DeleteSnapshot(s Snapshot) error {
	if n.dev == nil {
		return ErrNotDev
	}
	return n.dev.DeleteSnapshot(devmode.SnapshotID(s))
}

// Advance makes 1 to 100,000 blocks without transactions.
func (n *Network) Advance(ctx context.Context, rounds uint64) error {
	if n.dev == nil {
		return ErrNotDev
	}
	_, err := n.dev.Advance(ctx, base.Round(rounds))
	return err
}

// SetTimestampOffset stamps each later block a whole number of seconds after the one before it. Zero stops the clock.
func (n *Network) SetTimestampOffset(offset time.Duration) error {
	if n.dev == nil {
		return ErrNotDev
	} else if offset < 0 || offset%time.Second != 0 {
		return fmt.Errorf("the offset must be a whole number of seconds from 0 up, not %s", offset)
	}
	return n.dev.SetOffset(devmode.Seconds(offset / time.Second))
}
