package node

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

// lotteries implements agreement.Ledger over the real ledger.
type lotteries struct {
	ledger  *ledger.Ledger
	network *committee.Network
}

func newLotteries(l *ledger.Ledger, engine sig.Engine) lotteries {
	return lotteries{l, committee.NewNetwork(l.Genesis().Params, l.GenesisHash(), engine)}
}

// Lottery stops the store, and so the node, if the table is missing: an empty one would make every honest vote look forged.
func (l lotteries) Lottery(r base.Round, anchor base.Digest, seed block.Seed) agreement.Lottery {
	stakes := l.ledger.Stakes(anchor, r)
	if !stakes.Known() {
		_ = l.ledger.Store().Damaged(fmt.Errorf("the stakes for round %d are missing", r))
	}
	return l.network.Lottery(stakeTable{stakes}, seed)
}

// Seed stops the store, and so the node, if a header that must be kept is missing.
func (l lotteries) Seed(r base.Round) block.Seed {
	header, err := l.ledger.Store().Header(r)
	if err != nil {
		_ = l.ledger.Store().Damaged(err)
	}
	return header.Seed
}

type stakeTable struct{ ledger.Stakes }

func (t stakeTable) Lookup(who base.Address) (sortition.Stake, genesis.Keys) {
	voter, _ := t.Voter(who)
	return voter.Stake, voter.Keys
}
