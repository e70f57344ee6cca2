// Package devnet runs a local Allot network inside the calling process, for development and for Go tests.
//
// Its nodes are the production nodes. They hold equal stake and share nothing but loopback
// sockets. Its keys and token are no secret, so it is not for real money.
//
// With Config.Dev it is one node in developer mode, which confirms each transaction at once and can go back in time.
// That can impersonate accounts, set their state, and begin as a fork of another network.
package devnet

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/node/dev"
	"github.com/allot-ledger/allot/internal/node/dev/origin"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// MaxNodes bounds the nodes of one devnet.
const MaxNodes = 64

// token is the one that Algorand's local tools expect.
var token = strings.Repeat("a", 64)

// Config describes a devnet. The zero value is four nodes of Protocol 2 with temporary data, on free ports.
type Config struct {
	// Nodes is the number of nodes. Zero means 4, or as many as Dir holds.
	Nodes int
	// Dir keeps the data, and a network that is there already resumes. If it is empty, Close deletes the data.
	Dir string
	// APIPort is the first node's port, and node i has APIPort+i. Zero picks free ports.
	APIPort int
	// KMDPort and IndexPort are those of kmd and the indexer. Zero picks a free port, unless APIPort is 4001.
	// Then the indexer has 8980, and in developer mode kmd has 4002, as AlgoKit expects.
	KMDPort, IndexPort int
	// Host is the address on which the API, the indexer and kmd listen. Empty means 127.0.0.1. Their token is public.
	Host string
	// Dev runs one node in developer mode. It makes a block for each group before it answers, and none otherwise.
	Dev bool
	// Fork is the URL of an algod API. With Dev, the network begins with the state behind it, which it only reads.
	Fork string
	// ForkToken is that API's token. For an API on this machine, empty means the token of local networks.
	ForkToken string
	// Protocol is 1 or 2. Zero means 2, or the one that Dir holds.
	Protocol int
	// NoIndex leaves out the first node's index of payments.
	NoIndex bool
	// Log receives the nodes' logs. Nil discards them.
	Log *slog.Logger
	// Terminal receives, in developer mode, a line for each transaction and the reason for each refusal.
	// The node never waits for it, and leaves out what it is too slow for. Nil prints nothing.
	Terminal io.Writer
}

// Node is where one node serves the algod API and keeps its data.
type Node struct {
	API string
	Dir string
}

// Account is an offline account with at least 10^14 base units at the genesis, unless a fork's origin has it.
type Account struct {
	Address  string
	Mnemonic string
	Seed     string // The Ed25519 seed, in hex.
}

// Network is a running devnet. Its methods are safe for concurrent use.
type Network struct {
	Dir      string
	Token    string
	Nodes    []Node
	Accounts []Account
	Indexer  string  // The URL of the indexer API, unless Config.NoIndex is set.
	Explorer string  // The URL of the explorer.
	KMD      string  // The URL of kmd, which takes Token. Its wallet DefaultWallet holds the accounts.
	Origin   *Origin // Nil unless it is a fork.

	config  Config
	lock    *flock.Flock
	failed  chan error
	genesis *genesis.Genesis
	kmd     *web.Port
	dev     *dev.Node      // Nil outside developer mode.
	origin  *origin.Origin // Nil unless it is a fork.

	mu      sync.Mutex
	members []member
}

// Start returns once every node has a new final block, or in developer mode once it serves.
// The context bounds only that wait.
func Start(ctx context.Context, c Config) (*Network, error) {
	if c.Log == nil {
		c.Log = slog.New(slog.DiscardHandler)
	}
	if err := c.validate(); err != nil {
		return nil, err
	}
	n := &Network{Token: token, config: c, failed: make(chan error, 1)}
	moveOn, awaitReady := func() error { return n.moveOn(ctx) }, func() error { return n.awaitReady(ctx) }
	prepare := func() error { return n.prepare(ctx) }
	for _, step := range []func() error{n.claimDir, prepare, n.launch, n.serveKMD, moveOn, awaitReady, n.describe} {
		if err := step(); err != nil {
			_ = n.Close() // The first error is the one that explains.
			return nil, err
		}
	}
	return n, nil
}

func (c Config) validate() error {
	switch {
	case c.Nodes < 0 || c.Nodes > MaxNodes:
		return fmt.Errorf("a devnet has 1 to %d nodes, not %d", MaxNodes, c.Nodes)
	case c.Protocol < 0 || c.Protocol > 2:
		return fmt.Errorf("the protocol is 1 or 2, not %d", c.Protocol)
	case c.Dev && (c.Nodes > 1 || c.Protocol == 1):
		return errors.New("developer mode has one node and no agreement, " +
			"so the number of nodes and the protocol cannot be chosen")
	case c.Fork != "" && !c.Dev:
		return errors.New("a fork runs only in developer mode: add --dev")
	case c.Fork == "" && c.ForkToken != "":
		return errors.New("there is a token for a network to fork, but no --fork URL")
	case c.NoIndex && c.IndexPort != 0:
		return errors.New("the index cannot both be left out and have a port")
	}
	for _, port := range []int{c.APIPort, c.KMDPort, c.IndexPort} {
		if port < 0 || port > 65535 {
			return fmt.Errorf("%d is not a port", port)
		}
	}
	return nil
}

func (n *Network) claimDir() (err error) {
	if n.config.Dir == "" {
		n.Dir, err = os.MkdirTemp("", "allot-devnet-")
	} else if n.Dir, err = filepath.Abs(n.config.Dir); err == nil {
		err = os.MkdirAll(n.Dir, 0o700)
	}
	if err != nil {
		return err
	}
	n.lock = flock.New(filepath.Join(n.Dir, lockName))
	locked, err := n.lock.TryLock()
	if err == nil && !locked {
		return fmt.Errorf("%s is in use by another devnet", n.Dir)
	}
	return err
}

func (n *Network) awaitReady(ctx context.Context) error {
	for _, m := range n.members {
		for m.running.Ready() != nil {
			if ctx.Err() != nil {
				//nolint:errorlint // It may be nil by now.
				return fmt.Errorf("%s is not ready (%v): %w", m.dir, m.running.Ready(), ctx.Err())
			}
			if err := n.pause(); err != nil {
				return err
			}
		}
	}
	return nil
}

// pause waits a moment, and returns the error of a node that fails meanwhile.
func (n *Network) pause() error {
	select {
	case err := <-n.failed:
		return err
	case <-time.After(5 * time.Millisecond):
		return nil
	}
}

// Failed yields the error of a node that stopped by itself, as on a full disk.
func (n *Network) Failed() <-chan error { return n.failed }

func (n *Network) fail(err error) {
	select {
	case n.failed <- err:
	default:
	}
}

// Close stops all nodes.
func (n *Network) Close() error {
	errs := make([]error, len(n.members))
	var stopping sync.WaitGroup
	n.mu.Lock()
	defer n.mu.Unlock()
	for i := range n.members {
		stopping.Go(func() { errs[i] = n.members[i].stop() })
	}
	n.kmd.Close()
	stopping.Wait()
	if n.dev != nil {
		errs = append(errs, n.dev.Close())
	}
	if n.origin != nil {
		errs, n.origin = append(errs, n.origin.Close()), nil
	}
	if n.lock != nil {
		errs = append(errs, n.lock.Close())
	}
	if n.config.Dir == "" && n.Dir != "" {
		errs = append(errs, os.RemoveAll(n.Dir))
	}
	return errors.Join(errs...)
}
