package ledger

import (
	"context"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// Past holds the stake tables that all branches from one old final block share.
type Past struct {
	params genesis.Params
	table  *voterTable
}

// Past steps the voters back to a final round, which takes time in proportion to the rounds since.
// It fails with store.ErrPruned if their stake changes are gone.
func (l *Ledger) Past(ctx context.Context, round base.Round) (Past, error) {
	moment, err := l.store.Moment()
	if err != nil {
		return Past{}, err
	}
	defer moment.Close()
	t, err := currentVoters(l.store, moment, &l.constants)
	if err != nil {
		return Past{}, err
	}
	first, rewound := l.genesis.Params.StakeRound(round+1), map[base.Address]bool{}
	err = moment.Scan(store.StakeChanges.Rounds(first, genesis.LastRound+1), func(key, value []byte) error {
		changes, err := decodeStored(l.store, value, "a round's stakes", readStakeChanges)
		if err != nil {
			return err
		}
		if r := store.RoundOf(key); r <= round {
			t.remember(r, changes)
			return nil
		}
		for _, former := range changes.before {
			if !rewound[former.address] {
				rewound[former.address], t.history(former.address).now = true, former.holding
			}
		}
		return ctx.Err()
	})
	if err == nil && base.Round(len(t.rounds)) != round+1-first {
		err = fmt.Errorf("the stakes after round %d: %w", first, store.ErrPruned)
	}
	return Past{l.genesis.Params, t}, err
}

// Stakes returns the table of a later round r. It is not Known if the branches no longer share it.
func (p Past) Stakes(r base.Round) Stakes {
	round := p.table.round(p.params.StakeRound(r))
	if round == nil {
		return Stakes{}
	}
	return Stakes{table: p.table, lottery: r, total: round.totals.Stake, final: round}
}
