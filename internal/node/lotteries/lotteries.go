// Package lotteries draws a round's lotteries from the stake tables and the seeds of a ledger.
package lotteries

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/committee"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/sortition"
)

// Source implements agreement.Ledger. It is for one goroutine at a time.
type Source struct {
	ledger  *ledger.Ledger
	network *committee.Network
}

// New returns the lotteries of a ledger.
func New(l *ledger.Ledger, engine sig.Engine) Source {
	return Source{ledger: l, network: committee.NewNetwork(l.Genesis().Params, l.GenesisHash(), engine)}
}

// With returns the lottery that a table and a seed make.
func (s Source) With(stakes ledger.Stakes, seed block.Seed) *committee.Lottery {
	return s.network.Lottery(stakeTable{stakes}, seed)
}

// Lottery stops the store, and so the node, if the table is missing: an empty one would make every
// honest vote look forged.
func (s Source) Lottery(r base.Round, anchor base.Digest, seed block.Seed) agreement.Lottery {
	stakes := s.ledger.Stakes(anchor, r)
	if !stakes.Known() {
		_ = s.ledger.Store().Damaged(fmt.Errorf("the stakes for round %d are missing", r))
	}
	return s.With(stakes, seed)
}

// Seed stops the store, and so the node, if a header that must be kept cannot be read.
func (s Source) Seed(r base.Round) block.Seed {
	header, err := s.ledger.Store().Header(r)
	if err != nil {
		_ = s.ledger.Store().Damaged(err)
	}
	return header.Seed
}

type stakeTable struct{ ledger.Stakes }

func (t stakeTable) Lookup(who base.Address) (sortition.Stake, genesis.Keys) {
	voter, _ := t.Voter(who)
	return voter.Stake, voter.Keys
}
