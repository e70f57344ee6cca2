package restart

import (
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/node/voter"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// rivalWarningTime is how long the status repeats a rivalWarning, unless the node has stopped for it.
const rivalWarningTime = time.Hour

// rivalWarning is the last word of another ledger.
type rivalWarning struct {
	text string
	at   time.Time
}

// meetRival stops the node if another ledger has as much of the old stake behind it, and otherwise only warns.
func (s *Restarter) meetRival(own *block.Restart, what string, weights Weights) {
	if weights.Theirs == 0 {
		return
	}
	text := fmt.Sprintf("There are two ledgers: %s has %s of the old stake behind it, where this one has %s. "+
		"What either confirms is not on the other.", what, health.Percent(weights.Theirs), health.Percent(weights.Ours))
	s.rival.Store(&rivalWarning{text: text, at: time.Now()})
	if !weights.Outweighed() {
		return
	}
	if stops, err := s.Record.Dispute(own, weights.Theirs); err != nil {
		s.Fail(err)
	} else if stops {
		s.Log.Warn("confirming nothing until the operator has chosen a ledger", "reason", text)
	}
}

// KeepLedger lets a node that has met a rival go on with its own ledger.
func (s *Restarter) KeepLedger() error {
	return s.Voter.InTurn(func(turn *voter.Turn) error {
		if !s.Record.IsDisputed() {
			return refuse.Wrong.Errorf("this node has met no ledger that stops it, so there is nothing to choose")
		}
		if err := s.Record.Keep(); err != nil {
			return err
		}
		s.Log.Warn("the operator keeps this ledger")
		turn.Rejoin()
		return nil
	})
}
