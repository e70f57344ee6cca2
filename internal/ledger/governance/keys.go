package governance

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/sortition"
)

// reprieveRounds is how far at a time the last voters' keys are extended.
const reprieveRounds base.Round = 1000

// Register carries out a key registration. Without keys it takes the sender offline.
func (c *Clerk) Register(t *txn.Transaction) error {
	register := c.register
	if t.IsAboutStandby() && c.agenda.Rules().Standbys {
		register = c.registerStandby
	}
	var refusal error
	err := c.accounts.Update(t.Sender, func(a *books.Account) { refusal = register(t.Sender, a, t.Keys) })
	if err != nil {
		return err
	}
	return refusal
}

func (c *Clerk) register(sender base.Address, a *books.Account, k *txn.Registration) error {
	switch {
	case a.NonParticipating:
		return books.Refuse("cannot change online/offline status of non-participating account %s", sender)
	case !k.Online():
		a.Keys = nil
		a.Standing = nil
		a.NonParticipating = k != nil && k.NonParticipating
		return nil
	case k.Last < c.round:
		return books.Refuse("its keys expired in round %d, and this is round %d", k.Last, c.round)
	case k.Last > genesis.LastRound:
		return books.Refuse("its keys run to round %d, but no key can pass round %d", k.Last, genesis.LastRound)
	}
	keys := keysIn(k)
	if c.agenda.HasNotices() {
		return c.offer(a, keys)
	}
	a.Keys = keys
	return nil
}

func keysIn(k *txn.Registration) *genesis.Keys {
	return &genesis.Keys{Vote: k.VoteKey, Selection: k.SelectionKey, First: k.First, Last: k.Last}
}

// checkCovers refuses keys that could not vote as soon as the look-back has passed.
func (c *Clerk) checkCovers(keys *genesis.Keys) error {
	switch {
	case keys.First > c.lottery:
		return books.Refuse("its keys start in round %d, too far ahead: register them from round %d on",
			keys.First, keys.First-c.constants.Horizon)
	case keys.Last <= c.lottery:
		return books.Refuse("its keys expire in round %d, before they could vote after round %d", keys.Last, c.lottery)
	}
	return nil
}

// offer holds a registration's keys until their node shows itself.
func (c *Clerk) offer(a *books.Account, keys *genesis.Keys) error {
	if err := c.checkCovers(keys); err != nil {
		return err
	}
	standing := a.Presence()
	standing.Offered = keys
	standing.Standby = nil // New keys are the remedy for a theft, and the stolen ones may be the standby by now.
	if isNewcomer(a, c.lottery) {
		standing.Seen = c.round
	}
	a.Standing = &standing
	return nil
}

// isNewcomer reports whether an account has no keys, or only ones that expire before a round's lotteries.
func isNewcomer(a *books.Account, lottery base.Round) bool {
	return a.Keys == nil || a.Keys.Last < lottery
}

// reprieve extends the keys that are about to expire if they would leave under a hundredth of the stake.
func (c *Clerk) reprieve() error {
	edge, err := c.accounts.NextEdge()
	if err != nil {
		return err
	}
	total := c.accounts.TotalStake()
	if edge == 0 || total+sortition.Stake(edge) > total/100 {
		return nil
	}
	voters, err := c.source.Voters(1)
	if err != nil {
		return err
	}
	for _, touched := range c.accounts.Rich() {
		voters = append(voters, touched.Address)
	}
	extend := func(a *books.Account) {
		if a.Keys != nil && a.Keys.Last == c.lottery {
			a.Keys = new(*a.Keys)
			a.Keys.Last += reprieveRounds
		}
	}
	for _, address := range voters {
		if err := c.accounts.Update(address, extend); err != nil {
			return err
		}
	}
	return nil
}
