package eval

import (
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// ErrReplay matches the refusal of a transaction that is there already.
var ErrReplay = errors.New("transaction already in ledger")

func replayed(g *txn.Group) error { return books.Refuse("%w: %s", ErrReplay, g.ID()) }

// CheckFresh refuses a group that the block after source cannot hold whatever the balances: one that the rules lack,
// pays too little, is outside its rounds, or is a replay. It is known not to be in the rounds up to after.
func CheckFresh(source Source, g *txn.Group, after base.Round) error {
	return checkFresh(source, source.Agenda().Version, g, after)
}

func checkFresh(source Source, v rules.Version, g *txn.Group, after base.Round) error {
	if err := g.CheckSupported(v); err != nil {
		return books.Refuse("%w", err)
	}
	agenda := source.Agenda()
	if g.HasPrograms() && agenda.Params.NoPrograms != 0 {
		return books.Refuse("transaction %s: applications and logic signatures are %w on this network, "+
			"until its voters approve no_programs=0", g.ID(), txn.ErrUnsupported)
	}
	if err := g.CheckFees(agenda.Params.MinFee); err != nil {
		if _, free := agenda.NoticeIn(g); !free {
			return books.Refuse("%w", err)
		}
	}
	round := source.Round() + 1
	for i := range g.Entries {
		s := &g.Entries[i]
		if round < s.FirstValid || round > s.LastValid {
			return books.Refuse("txn dead: round %d outside of %d--%d", round, s.FirstValid, s.LastValid)
		}
		if i > 0 { // As a replay, the first member stands for all.
			continue
		}
		after = max(after, s.FirstValid.Back(1))
		if after+1 >= round {
			continue
		}
		held, err := source.Holds(g, after)
		if err != nil {
			return err
		}
		if held {
			return replayed(g)
		}
	}
	return nil
}
