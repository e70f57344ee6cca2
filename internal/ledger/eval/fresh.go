package eval

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// ErrReplay matches the refusal of a transaction that is there already.
var ErrReplay = errors.New("transaction already in ledger")

func replayed(g *txn.Group) error { return books.Refuse("%w: %s", ErrReplay, g.ID()) }

// briefValidity is under a minute at the default pace, in which a person may not get to approve in a wallet.
const briefValidity base.Round = 100

func dead(e *txn.Entry, round base.Round) error {
	advice := ""
	if window := e.LastValid.Back(e.FirstValid); round > e.LastValid && window <= briefValidity {
		advice = fmt.Sprintf("; it was valid for only %d rounds, so sign it again for more: in AlgoKit, "+
			"call algorand.setDefaultValidityWindow(1000), or set_default_validity_window(1000) in Python", window)
	}
	return books.Refuse("txn dead: round %d outside of %d--%d%s", round, e.FirstValid, e.LastValid, advice)
}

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
			return dead(s, round)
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
