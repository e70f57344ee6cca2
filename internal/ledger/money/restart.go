package money

import (
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Restart suspends all voters but those who stay, and has these vote with the keys that the block has registered,
// or else with those that they had. It comes after the block's groups, and returns the keys that must sign it.
func (e *Evaluator) Restart(hash base.Digest, stay []base.Address) (signers []base.Address, err error) {
	total := e.delta.Totals.Stake
	voters, err := e.source.Voters(1)
	if err != nil {
		return nil, err
	}
	for _, address := range voters {
		if _, stays := slices.BinarySearchFunc(stay, address, base.Address.Compare); !stays {
			if err := e.suspend(address, total); err != nil {
				return nil, err
			}
		}
	}
	for _, address := range stay {
		signer, err := e.stay(address)
		if err != nil {
			return nil, err
		}
		signers = append(signers, signer)
	}
	if len(e.agenda().Restarts) == MaxRestarts {
		return nil, refusal{fmt.Errorf("the network has had its %d restarts", MaxRestarts)}
	}
	a := e.amend()
	a.Restarts = append(a.Restarts, e.delta.Round)
	a.Since, a.Scheduled = a.Resumes(), Scheduled{} // The notice starts again, among those who stay.
	if a.Rules().StrictGovernance {
		// The operators have approved who votes from here on, and have to approve any eviction among them anew.
		a.LastRestart, a.Absent, a.Evictions = hash, nil, nil
	}
	return signers, nil
}

// stay keeps a voter in a restart, and returns their selection key.
func (e *Evaluator) stay(address base.Address) (base.Address, error) {
	r, registers := e.delta.Round, e.registers(address)
	var before, after Account
	err := e.update(address, func(a *Account) {
		before = *a
		standing := Standing{Offered: a.Presence().Offered, Seen: r}
		if registers {
			a.Keys, standing.Offered = standing.Offered, nil
		}
		a.Standing = &standing
		after = *a
	})
	if err != nil {
		return base.Address{}, err
	}
	mayStay := before.Keys != nil || e.agenda().Rules().StrictGovernance
	if !mayStay || e.rules.StakeIn(&after, r+e.agenda().Params.RestartRounds()+1) == 0 {
		return base.Address{}, refusal{fmt.Errorf("%s is to stay, but is no voter", address)}
	}
	if registers {
		e.forgetApprovals(address)
	}
	return base.Address(after.Keys.Selection), nil
}

// registers reports whether the block has a transaction of an account. In a restart, all register keys.
func (e *Evaluator) registers(address base.Address) bool {
	return slices.ContainsFunc(e.delta.groups.list, func(g *txn.Group) bool { return g.Entries[0].Sender == address })
}
