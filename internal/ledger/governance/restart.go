package governance

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// Restart suspends all voters but those who stay, and has these vote with the keys that the block has registered,
// or else with those that they had. It comes after the block's groups, whose senders are the registrants,
// and returns the keys that must sign it.
func (c *Clerk) Restart(hash base.Digest, stay, registrants []base.Address) (signers []base.Address, err error) {
	total := c.accounts.TotalStake()
	voters, err := c.source.Voters(1)
	if err != nil {
		return nil, err
	}
	for _, address := range voters {
		if _, stays := slices.BinarySearchFunc(stay, address, base.Address.Compare); !stays {
			if err := c.suspend(address, total); err != nil {
				return nil, err
			}
		}
	}
	for _, address := range stay {
		signer, err := c.stay(address, slices.Contains(registrants, address))
		if err != nil {
			return nil, err
		}
		signers = append(signers, signer)
	}
	if len(c.agenda.Restarts) == MaxRestarts {
		return nil, books.Refuse("the network has had its %d restarts", MaxRestarts)
	}
	a := c.amend()
	a.Restarts = append(a.Restarts, c.round)
	a.Since = a.Resumes()
	a.Scheduled = Scheduled{} // The wait for a change starts again, among those who stay.
	if a.Rules().StrictGovernance {
		// The operators have approved who votes from here on, and have to approve any eviction among them anew.
		a.LastRestart = hash
		a.Absent = nil
		a.Evictions = nil
	}
	return signers, nil
}

// stay keeps a voter in a restart, and returns their selection key.
func (c *Clerk) stay(address base.Address, registers bool) (base.Address, error) {
	var before, after books.Account
	err := c.accounts.Update(address, func(a *books.Account) {
		before = *a
		standing := books.Standing{Offered: a.Presence().Offered, Standby: a.Presence().Standby, Seen: c.round}
		if registers {
			a.Keys = standing.Offered
			standing.Offered = nil
		}
		a.Standing = &standing
		after = *a
	})
	if err != nil {
		return base.Address{}, err
	}
	mayStay := before.Keys != nil || c.agenda.Rules().StrictGovernance
	if !mayStay || c.constants.StakeIn(&after, c.round+c.agenda.Params.RestartRounds()+1) == 0 {
		return base.Address{}, books.Refuse("%s is to stay, but is no voter", address)
	}
	if registers {
		c.forgetApprovals(address)
	}
	return base.Address(after.Keys.Selection), nil
}
