package voter

import (
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
)

// These stand in for the loop, and so are for a voter that does not run.

func (v *Voter) idle() (idle *loop) {
	_ = v.do(func(l *loop) error {
		idle = l
		return nil
	})
	return idle
}

func (v *Voter) Ring() *keyring.Ring      { return v.idle().keys }
func (v *Voter) Do(a agreement.Action)    { v.idle().Do(a) }
func (v *Voter) Handle(e agreement.Event) { v.idle().handle(e) }
func (v *Voter) TendKeys() error          { return v.idle().tendKeys() }
