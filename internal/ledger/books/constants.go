package books

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/sortition"
)

// Constants are the part of a genesis that evaluation depends on, and that no vote can change.
type Constants struct {
	Authority base.Address // Zero unless the network is permissioned.
	// Horizon is the number of rounds from a balance to the lotteries that it weighs.
	Horizon base.Round
	// Genesis has the first names, which no member may be given.
	Genesis *genesis.Genesis
	// The rest is there for programs to read.
	Protocol    genesis.Protocol
	MaxValidity base.Round
	GenesisHash base.Digest
}

// ConstantsOf returns a network's constants. It hashes the genesis, so callers keep them.
func ConstantsOf(g *genesis.Genesis) Constants {
	return Constants{
		Authority:   g.Authority,
		Horizon:     g.Params.Horizon(),
		Genesis:     g,
		Protocol:    g.Params.Protocol,
		MaxValidity: g.Params.MaxValidity,
		GenesisHash: g.Hash(),
	}
}

// Stake returns an account's weight in the rounds that its keys cover.
func (c *Constants) Stake(a *Account) sortition.Stake {
	switch {
	case a.Keys == nil || a.Suspended():
		return 0
	case c.Authority.IsZero():
		return sortition.Stake(a.Balance)
	case a.Member:
		return 1
	}
	return 0
}

// StakeIn returns an account's weight in the lotteries of one round.
func (c *Constants) StakeIn(a *Account, lottery base.Round) sortition.Stake {
	if a.Keys == nil || lottery < a.Keys.First || lottery > a.Keys.Last {
		return 0
	}
	return c.Stake(a)
}

// Withheld returns the stake that an account would have in a round's lotteries, if it is suspended.
func (c *Constants) Withheld(a Account, lottery base.Round) sortition.Stake {
	if !a.Suspended() {
		return 0
	}
	a.Standing = nil
	return c.StakeIn(&a, lottery)
}

// Emptied returns what is left of an account without its money. A member keeps their vote, and
// the authority its signer: otherwise a key that it was rekeyed away from would rule again.
func (c *Constants) Emptied(address base.Address, a Account) Account {
	switch {
	case a.Member:
		a.Balance = 0
		return a
	case address == c.Authority:
		return Account{AuthAddr: a.AuthAddr}
	}
	return Account{}
}
