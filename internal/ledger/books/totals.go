package books

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/sortition"
)

// Totals are the sums over all accounts after a round.
type Totals struct {
	Online base.Amount     // The money of the accounts that are online.
	Stake  sortition.Stake // The stake in the lotteries Horizon rounds later.
}

// count brings the totals up to date with one account's change.
func (t *Totals) count(c *Constants, lottery base.Round, before, after *Account) {
	if before.Online() {
		t.Online -= before.Balance
		t.Stake -= c.StakeIn(before, lottery)
	}
	if after.Online() {
		t.Online += after.Balance
		t.Stake += c.StakeIn(after, lottery)
	}
}

// Edge is what the total stake gains from one round's lotteries to the next as keys begin and
// end, modulo 2^64. Keeping these sums spares a round from looking at any account.
type Edge uint64

// edgeGains returns what changed accounts add to the edges after a round's lotteries.
func edgeGains(c *Constants, lottery base.Round, changed []AccountChange) map[base.Round]Edge {
	gains := map[base.Round]Edge{}
	add := func(keys *genesis.Keys, stake Edge) {
		if stake == 0 {
			return
		}
		if keys.First > lottery {
			gains[keys.First] += stake
		}
		if keys.Last >= lottery {
			gains[keys.Last+1] -= stake
		}
	}
	for i := range changed {
		before, after := &changed[i].Before, &changed[i].After
		add(before.Keys, -Edge(c.Stake(before)))
		add(after.Keys, Edge(c.Stake(after)))
	}
	return gains
}
