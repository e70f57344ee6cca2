package money

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Restart suspends all voters but those who stay, and has these vote with the keys that the block has registered,
// or else with those that they had. It comes after the block's groups, and returns the keys that must sign it.
func (e *Evaluator) Restart(stay []base.Address) (signers []base.Address, err error) {
	r, total := e.delta.Round, e.delta.Totals.Stake
	voters, err := e.source.Voters(1)
	for _, address := range voters {
		if _, stays := slices.BinarySearchFunc(stay, address, base.Address.Compare); !stays {
			err = cmp.Or(err, e.suspend(address, total))
		}
	}
	for _, address := range stay {
		before, readErr := e.source.Account(address)
		var after Account
		err = cmp.Or(err, readErr, e.update(address, func(a *Account) {
			standing := Standing{Offered: a.Presence().Offered, Seen: r}
			if e.registers(address) {
				a.Keys, standing.Offered = standing.Offered, nil
			}
			a.Standing = &standing
			after = *a
		}))
		if err != nil {
			return nil, err
		}
		if before.Keys == nil || e.rules.StakeIn(&after, r+e.agenda().Params.RestartRounds()+1) == 0 {
			return nil, refusal{fmt.Errorf("%s is to stay, but is no voter", address)}
		}
		signers = append(signers, base.Address(after.Keys.Selection))
	}
	if len(e.agenda().Restarts) == MaxRestarts {
		return nil, refusal{fmt.Errorf("the network has had its %d restarts", MaxRestarts)}
	}
	a := e.amend()
	a.Restarts = append(a.Restarts, r)
	a.Since, a.Scheduled = a.Resumes(), Scheduled{} // The notice starts again, among those who stay.
	return signers, nil
}

// registers reports whether the block has a transaction of an account. In a restart, all register keys.
func (e *Evaluator) registers(address base.Address) bool {
	return slices.ContainsFunc(e.delta.groups.list, func(g *txn.Group) bool { return g.Entries[0].Sender == address })
}
