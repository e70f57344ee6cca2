package devnet

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/dev"
	"github.com/allot-ledger/allot/internal/serve/upstream"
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

// onlineAccounts returns the dispenser and the proposer, whose keys depend on a tag. Nobody votes. But a genesis
// needs a voter, and some tools know the dispenser by its being online. Others know it by its name.
func onlineAccounts(tag string) []genesis.Allocation {
	online := func(name string, funds base.Amount) genesis.Allocation {
		_, address := devKey(name + tag)
		keys := &genesis.Keys{
			Vote:      sig.PublicKey(address),
			Selection: sig.VRFPublicKey(address),
			Last:      genesis.LastRound,
		}
		return genesis.Allocation{Address: address, Name: name, Amount: funds, Keys: keys}
	}
	proposer := online(devProposer, accountFunds)
	proposer.Name += tag
	return []genesis.Allocation{online(dispenser, devDispenserFunds), proposer}
}

// tag returns the one that onlineAccounts was given, which only a fork has.
func (n *Network) tag() string {
	for _, a := range n.genesis.Alloc {
		if tag, isProposer := strings.CutPrefix(a.Name, devProposer); isProposer {
			return tag
		}
	}
	return ""
}

func (n *Network) foundDev(ctx context.Context, genesisPath string) (*genesis.Genesis, error) {
	dir := n.devDir()
	if _, err := os.Stat(dir.Chain()); err == nil {
		return nil, fmt.Errorf("%s has no genesis.json but has %s; use another folder", n.Dir, dir.Chain())
	}
	if err := errors.Join(os.MkdirAll(string(dir), 0o700), dev.ForgetFork(dir)); err != nil {
		return nil, err
	}
	g := newGenesis(genesis.Protocol2)
	g.Params.MaxValidity = 1000 // As on Algorand, for which applications are tested here.
	g.Alloc = append(fundedAccounts(), onlineAccounts("")...)
	if n.config.Fork != "" {
		if err := n.fork(ctx, g); err != nil {
			return nil, err
		}
	}
	if err := atomicfile.Write(dir.GenesisFile(), g.JSON(), 0o644); err != nil {
		return nil, err
	}
	return g, atomicfile.Write(genesisPath, g.JSON(), 0o644)
}

func (n *Network) launchDev() (err error) {
	_, proposer := devKey(devProposer + n.tag())
	n.dev, err = dev.Start(dev.Config{
		Dir: n.devDir(), Genesis: n.genesis, Proposer: proposer, Origin: n.origin, Token: n.Token,
		API: n.config.apiAddress(0), Index: n.config.indexAddress(), Log: n.config.Log, Fail: n.fail,
		Terminal: n.config.Terminal, Named: fundedAccounts(),
		IsPrivate: upstream.Address{URL: n.config.Fork, Token: n.config.ForkToken}.MayHaveSecret(),
	})
	if err != nil {
		return err
	}
	n.Nodes = []Node{{API: n.dev.APIURL(), Dir: string(n.devDir())}}
	n.Indexer = n.dev.IndexURL()
	n.Explorer = n.dev.ExplorerURL()
	return nil
}
