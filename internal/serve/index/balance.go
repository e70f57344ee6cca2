package index

import (
	"errors"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// balanceAfter returns a balance as it was after a round. The index must have come as far as a later state.
// It fails with store.ErrPruned if the node lacks any movement since.
func (r *reading) balanceAfter(h movement.Holding, round base.Round, later *ledger.State) (base.Units, error) {
	if round == later.Round() {
		return later.Balance(h.Account, h.Asset)
	}
	// The next movement knows the balance before it, even where the one that left it so is pruned.
	var next *Moved
	since := rounds{first: round + 1, last: later.Round()}
	err := r.movements(&course{selection: selection{account: &h.Account, asset: &h.Asset}, rounds: since},
		func(m *Moved) bool {
			next = m
			return false
		})
	switch {
	case err != nil:
		return 0, err
	case next != nil:
		return next.Before(h.Account), nil
	}
	return later.Balance(h.Account, h.Asset)
}

// explainPruned turns a lack of movements into the refusal that names the first round.
func (x *Index) explainPruned(err error) error {
	if isPruned(err) {
		return gapError(x.movementsFrom())
	}
	return err
}

func isPruned(err error) bool { return errors.Is(err, store.ErrPruned) }
