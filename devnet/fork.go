package devnet

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/node/dev"
	"github.com/allot-ledger/allot/internal/node/dev/origin"
	"github.com/allot-ledger/allot/internal/serve/upstream"
)

// Origin is the network that a devnet is a fork of.
type Origin struct {
	GenesisID string
	// Round was its last when the fork began.
	Round uint64
}

func (c Config) forkAddress() upstream.Address {
	address := upstream.Address{URL: c.Fork, Token: c.ForkToken}
	if address.Token == "" && address.IsLoopback() {
		address.Token = token
	}
	return address
}

func (n *Network) setOrigin(o *origin.Origin) {
	n.origin = o
	n.Origin = &Origin{GenesisID: o.Point().GenesisID, Round: uint64(o.Point().Round)}
}

// fork makes a genesis that of a fork of the configured network.
func (n *Network) fork(ctx context.Context, g *genesis.Genesis) error {
	o, err := dev.BeginFork(ctx, n.devDir(), n.config.forkAddress())
	if err != nil {
		return err
	}
	n.setOrigin(o)
	defer context.AfterFunc(ctx, o.Interrupt)()
	p := o.Point()
	g.Time, g.Params.MinFee, g.Params.MinBalance, g.Params.MaxValidity = p.Time, p.MinFee, p.MinBalance, p.MaxValidity

	// The origin may be a devnet too. Its accounts stay as they are there, so the two that must be online get keys
	// that only this fork has. That also gives it a genesis hash of its own.
	tag := " " + strings.ToLower(rand.Text()[:12])
	g.Alloc = append(fundedAccounts(), onlineAccounts(tag)...)
	there := make([]ledger.Account, len(g.Alloc))
	var reads errgroup.Group
	for i, a := range g.Alloc {
		reads.Go(func() (err error) { there[i], err = o.Account(a.Address); return err })
	}
	if err := reads.Wait(); err != nil {
		return err
	}
	supply, all := p.Supply, slices.Clone(g.Alloc)
	g.Alloc = nil
	for i, a := range all {
		if there[i] != (ledger.Account{}) {
			continue
		}
		var fits bool
		if supply, fits = supply.Add(a.Amount); !fits {
			return fmt.Errorf("%s has so much money that the fork's own accounts do not fit beside it", p.GenesisID)
		}
		g.Alloc = append(g.Alloc, a)
	}
	if err := g.Validate(); err != nil {
		return fmt.Errorf("%s cannot be forked: %w", p.GenesisID, err)
	}
	return nil
}

// resumeFork opens the origin of the folder's network, if that is a fork.
func (n *Network) resumeFork(ctx context.Context) error {
	p, isFork, err := dev.ForkIn(n.devDir())
	switch {
	case err != nil || !isFork && n.config.Fork == "":
		return err
	case !isFork:
		return fmt.Errorf("%s holds a network that is no fork; start it without --fork, or use another folder", n.Dir)
	case n.config.Fork == "":
		return fmt.Errorf("%s holds a fork of %s; start it with --fork and that network's URL, or use another folder",
			n.Dir, p.GenesisID)
	}
	o, err := dev.ResumeFork(n.devDir(), n.config.forkAddress(), p)
	if err != nil {
		return err
	}
	n.setOrigin(o)
	err = o.Check(ctx)
	if err != nil && !errors.Is(err, origin.ErrOtherNetwork) && ctx.Err() == nil {
		n.config.Log.Warn("until its origin answers, the fork has only what it has read before", "error", err)
		return nil
	}
	return err
}
