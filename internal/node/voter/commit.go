package voter

import (
	"time"

	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

// CommitBlocks writes final blocks while the loop goes on with the next round. It returns when the node stops.
func (v *Voter) CommitBlocks() error {
	for {
		select {
		case c := <-v.shared.commits:
			if err := v.commit(c); err != nil {
				return err
			}
		case <-v.shared.ctx.Done():
			return nil
		}
	}
}

func (v *Voter) commit(c agreement.Commit) error {
	s := v.shared
	if err := s.MayCommit(c.Round, c.Hash); err != nil {
		return err
	}
	if err := s.Ledger.Commit(c.Hash, c.Certificate); err != nil {
		return err
	}
	state := s.Ledger.Final()
	count := state.Block().Payset.Len()
	v.lastCommit.Store(new(time.Now()))
	s.Activity.Confirmed(c.Round, count)
	s.Committed(state)
	s.Log.Debug("final", "round", c.Round, "hash", c.Hash, "payments", count, "empty", c.IsEmpty())
	return state.CheckKnown()
}

// LastCommit returns when a block last became final, if one has since the node started.
func (v *Voter) LastCommit() (at time.Time, found bool) {
	if last := v.lastCommit.Load(); last != nil {
		return *last, true
	}
	return at, false
}
