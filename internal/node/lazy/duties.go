// Package lazy foresees when a node's keys will be asked to vote, and lets it stay away until then.
package lazy

import (
	"context"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/consensus/duty"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/node/lotteries"
)

// maxDuties and maxDutyRounds bound one list. A round costs about a millisecond for each key.
const maxDuties, maxDutyRounds = 10_000, 10_000

// Calendar draws the lotteries that are fixed already.
type Calendar struct {
	Ledger *ledger.Ledger
	Engine sig.Engine
	// Keys returns the node's voting keys.
	Keys func() []keyring.Info
}

// Duties lists those of the next so many rounds, as far as they are known.
func (c Calendar) Duties(ctx context.Context, rounds base.Round) (duty.List, error) {
	if rounds < 1 || rounds > maxDutyRounds {
		return duty.List{}, refuse.Wrong.Errorf("duties are listed for 1 to %d rounds", maxDutyRounds)
	}
	final, draws := c.Ledger.Final().Round(), lotteries.New(c.Ledger, c.Engine)
	known := duty.Known(c.Ledger.Genesis().Params, final)
	list := duty.List{First: final + 1, Last: final, Known: known, Duties: []duty.Duty{}}
	for ; list.Last < min(known, final+rounds) && len(list.Duties) < maxDuties && ctx.Err() == nil; list.Last++ {
		found, err := c.dutiesIn(draws, list.Last+1)
		if err != nil {
			return duty.List{}, err
		}
		list.Duties = append(list.Duties, found...)
	}
	return list, nil
}

// dutiesIn draws the node's keys for a round that is no later than duty.Known.
func (c Calendar) dutiesIn(draws lotteries.Source, r base.Round) ([]duty.Duty, error) {
	params := c.Ledger.Genesis().Params
	seeding, err := c.Ledger.Store().Header(params.SeedRound(r))
	if err != nil {
		return nil, err
	}
	// A round that the ledger has long left has no table, and no duties either.
	stakes := c.Ledger.Stakes(c.Ledger.Final().Tip().Hash, r)
	return duty.In(params, draws.With(stakes, seeding.Seed), r, c.Keys()), nil
}
