package devnet

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/client/devnetfile"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/mnemonic"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/node/config"
)

const (
	accounts     = 10
	accountFunds = 100_000_000 * base.Coin
	// nodeStake is so much more than the accounts hold that no experiment with them can stall the network.
	nodeStake = 10_000_000_000 * base.Coin

	// dispenser is the name of the account from which AlgoKit funds others.
	dispenser = "Wallet1"

	lockName = "devnet.lock"
	// foundingName marks a folder in which founding was cut short, so that what is there may be deleted.
	foundingName = "founding"
)

// devKey is the same in every devnet, so that scripts and tests can name its accounts.
func devKey(name string) (sig.Seed, base.Address) {
	seed := sig.Seed(base.Hash("devnet account", []byte(name)))
	return seed, base.Address(sig.NewKey(seed).Public())
}

func (n *Network) nodeDir(i int) config.Dir {
	return config.Dir(filepath.Join(n.Dir, fmt.Sprintf("node%d", i)))
}

// prepare founds a network in the folder unless there is one, and lists its members and accounts.
func (n *Network) prepare(ctx context.Context) error {
	path := config.Dir(n.Dir).GenesisFile()
	g, err := genesis.Load(path)
	switch {
	case err == nil:
		if err = n.checkMode(); err == nil && n.config.Dev {
			err = n.resumeFork(ctx)
		}
	case errors.Is(err, os.ErrNotExist) && n.config.Dev:
		g, err = n.foundDev(ctx, path)
	case errors.Is(err, os.ErrNotExist):
		g, err = n.found(path)
	}
	if err != nil {
		return err
	}
	n.genesis = g
	for i := range accounts {
		seed, address := devKey(devnetfile.AccountName(i))
		n.Accounts = append(n.Accounts, Account{address.String(), mnemonic.FromSeed(seed), hex.EncodeToString(seed[:])})
	}
	if n.config.Dev {
		return nil
	}
	for _, a := range g.Alloc {
		if a.Keys != nil {
			n.members = append(n.members, member{dir: n.nodeDir(len(n.members))})
		}
	}
	if c := n.config; c.Nodes != 0 && c.Nodes != len(n.members) ||
		c.Protocol != 0 && genesis.Protocol(c.Protocol) != g.Params.Protocol {
		return fmt.Errorf("%s holds a network of %d nodes that runs protocol %d; "+
			"use another folder for a different one", n.Dir, len(n.members), g.Params.Protocol)
	}
	return nil
}

// newGenesis has the name by which AlgoKit knows a local network.
func newGenesis(protocol genesis.Protocol) *genesis.Genesis {
	return &genesis.Genesis{
		Version: genesis.Version,
		Network: "devnet",
		Time:    base.TimestampOf(time.Now()),
		Params:  genesis.LAN(protocol),
	}
}

func funded(name string) genesis.Allocation {
	_, address := devKey(name)
	return genesis.Allocation{Address: address, Name: name, Amount: accountFunds}
}

func fundedAccounts() (alloc []genesis.Allocation) {
	for i := range accounts {
		alloc = append(alloc, funded(devnetfile.AccountName(i)))
	}
	return alloc
}

// found writes the folder's own genesis last, so a network exists either whole or not at all.
func (n *Network) found(genesisPath string) (*genesis.Genesis, error) {
	marker := filepath.Join(n.Dir, foundingName)
	if err := n.clear(marker); err != nil {
		return nil, err
	}
	g := newGenesis(genesis.Protocol(cmp.Or(n.config.Protocol, 2)))
	g.Params.UpgradeRounds = 32 // About a minute, even when idle.
	nodes := cmp.Or(n.config.Nodes, 4)
	for i := range nodes {
		name := filepath.Base(string(n.nodeDir(i)))
		_, address := devKey(name)
		keys, err := keyring.Create(n.nodeDir(i).Keys(), address, 0, genesis.LastRound)
		if err != nil {
			return nil, err
		}
		g.Alloc = append(g.Alloc, genesis.Allocation{Address: address, Name: name, Amount: nodeStake, Keys: &keys})
	}
	g.Alloc = append(append(g.Alloc, fundedAccounts()...), funded(dispenser))
	for i := range nodes {
		dir := n.nodeDir(i)
		err := errors.Join(
			atomicfile.Write(dir.GenesisFile(), g.JSON(), 0o644),
			atomicfile.Write(dir.TokenFile(), []byte(token+"\n"), 0o600),
			dir.Save(loopbackOnly()),
		)
		if err != nil {
			return nil, err
		}
	}
	if err := atomicfile.Write(genesisPath, g.JSON(), 0o644); err != nil {
		return nil, err
	}
	return g, os.Remove(marker)
}

func loopbackOnly() config.Config {
	c := config.Default()
	c.P2P.Listen, c.P2P.Discover = []string{"/ip4/127.0.0.1/tcp/0"}, false
	return c
}

// clear makes room for the nodes' folders. It deletes only what an earlier founding left unfinished.
func (n *Network) clear(marker string) error {
	_, err := os.Stat(marker)
	unfinished := err == nil
	for i := range MaxNodes {
		dir := n.nodeDir(i)
		if _, err := os.Stat(string(dir)); err != nil {
			continue
		}
		if _, err := os.Stat(dir.Chain()); err == nil || !unfinished {
			return fmt.Errorf("%s has no genesis.json but has %s; use another folder",
				n.Dir, strings.TrimPrefix(string(dir), n.Dir+string(filepath.Separator)))
		}
		if err := os.RemoveAll(string(dir)); err != nil {
			return err
		}
	}
	return atomicfile.Write(marker, nil, 0o644)
}

// describe replaces devnet.json.
func (n *Network) describe() error {
	file := devnetfile.File{Token: n.Token, Indexer: n.Indexer, Explorer: n.Explorer, KMD: n.KMD, Dev: n.config.Dev}
	for _, node := range n.Nodes {
		file.Nodes = append(file.Nodes, devnetfile.Node(node))
	}
	for i, a := range n.Accounts {
		_, address := devKey(devnetfile.AccountName(i))
		file.Accounts = append(file.Accounts, devnetfile.Account{Address: address, Mnemonic: a.Mnemonic, Seed: a.Seed})
	}
	return file.Write(n.Dir)
}
