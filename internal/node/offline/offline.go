// Package offline opens a chain without a node, for the commands that read a stopped one's folder.
package offline

import (
	"os"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/config"
)

// Chain is a ledger that owns its store.
type Chain struct{ *ledger.Ledger }

// Open opens the store in a folder, and makes it if there is none.
func Open(folder string, g *genesis.Genesis) (*Chain, error) {
	s, err := store.Open(folder, store.Options{})
	if err != nil {
		return nil, err
	}
	l, err := ledger.Open(s, g)
	if err != nil {
		_ = s.Close() // The first error is the one that explains.
		return nil, err
	}
	return &Chain{l}, nil
}

// OpenNode opens the chain of a node that has run before.
func OpenNode(dir config.Dir) (*Chain, error) {
	g, err := genesis.Load(dir.GenesisFile())
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(dir.Chain()); err != nil {
		return nil, err
	}
	return Open(dir.Chain(), g)
}

// Close frees the folder. Its errors could only repeat those that reads have met.
func (c *Chain) Close() {
	_ = c.Ledger.Close()
	_ = c.Store().Close()
}
