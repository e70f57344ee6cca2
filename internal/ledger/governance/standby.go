package governance

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// A standby is a second key of a voter's, on another node. A takeover only swaps the account's two keys, which reaches
// the lotteries as any new key does. So a round has one key for the account, even if the first node is not gone at all.

const (
	// AnswerRounds is how long a voter's node has to answer its standby's claim.
	AnswerRounds base.Round = 16
	// MaxTakeovers is how many may follow each other, each within CalmRounds of the one before.
	// The standby then has to be registered again.
	MaxTakeovers            = 4
	CalmRounds   base.Round = 10_000
	// noticeTravel is the rounds from the final block that a node has seen to the one that has its notice.
	noticeTravel base.Round = 4
)

// registerStandby replaces an account's standby, or removes it if the registration has no keys.
func (c *Clerk) registerStandby(sender base.Address, a *books.Account, k *txn.Registration) error {
	standing := a.Presence()
	if !k.Online() {
		switch {
		case k != nil && k.NonParticipating:
			return books.Refuse("it is about a standby, and cannot also give up voting for good")
		case standing.Standby == nil:
			return books.Refuse("%s has no standby", sender)
		}
		standing.Standby = nil
		a.Standing = &standing
		return nil
	}
	keys := keysIn(k)
	switch {
	case standing.Offered != nil: // Or a takeover would keep the key that is being replaced, which may be stolen.
		return books.Refuse("the new key of %s must show itself before it can have a standby", sender)
	case keys.Last > genesis.LastRound:
		return books.Refuse("its keys run to round %d, but no key can pass round %d", k.Last, genesis.LastRound)
	case a.Keys != nil && (a.Keys.Vote == keys.Vote || a.Keys.Selection == keys.Selection):
		return books.Refuse("a standby needs a key of its own, and this is the one that %s votes with", sender)
	}
	if err := c.checkStandby(sender, *a, keys); err != nil {
		return err
	}
	standing.Standby = &books.Standby{Keys: *keys}
	a.Standing = &standing
	return nil
}

// checkStandby refuses keys that could not vote in place of an account's present ones.
func (c *Clerk) checkStandby(voter base.Address, a books.Account, keys *genesis.Keys) error {
	a.Standing = nil // A suspended voter needs a standby most.
	switch stake := c.constants.StakeIn(&a, c.lottery); {
	case stake == 0:
		return books.Refuse("%s is no voter", voter)
	case stake < LargeStake(c.accounts.TotalStake()): // Their notices are rationed, and their silence shows nothing.
		return books.Refuse("%s has under 1/%d of the stake, which is too little for a standby", voter, LargeVoters)
	}
	return c.checkCovers(keys)
}

// takeStandbyNotice carries out a claim or a takeover.
func (c *Clerk) takeStandbyNotice(voter, signer base.Address, a books.Account, n txn.Notice) error {
	standing := a.Presence()
	if standing.Standby == nil || signer != base.Address(standing.Standby.Keys.Selection) {
		return books.Refuse("it is a notice that only the standby of %s can sign", voter)
	}
	standby := *standing.Standby
	if err := c.checkStandby(voter, a, &standby.Keys); err != nil {
		return err
	}
	if IsSpent(&standby) {
		return books.Refuse("the nodes of %s have taken turns %d times, so its standby must be registered again",
			voter, MaxTakeovers)
	}
	var hurry base.Round
	switch claims := n == txn.NoticeClaim; {
	case claims && standing.IsClaimed():
		return books.Refuse("the standby of %s has made its claim already, in round %d", voter, standby.Claimed)
	case claims && standby.Claimed > 0 && c.round < standby.Claimed+NoticeGap:
		return books.Refuse("the standby of %s can make its next claim in round %d", voter, standby.Claimed+NoticeGap)
	case claims && standing.Seen == c.round:
		return books.Refuse("the node of %s has shown itself in this very round", voter)
	case claims:
		standby.Claimed = c.round
		hurry = c.round + AnswerRounds + noticeTravel
	case !standing.IsClaimed():
		return books.Refuse("the standby of %s has no claim that is unanswered", voter)
	case c.round < standby.Claimed+AnswerRounds:
		return books.Refuse("the node of %s has until round %d to answer", voter, standby.Claimed+AnswerRounds)
	default:
		a.Keys, standby = new(standby.Keys), c.displace(a.Keys, standby)
		standing = books.Standing{Seen: c.round, Noticed: c.round}
		hurry = c.lottery
	}
	standing.Standby = &standby
	a.Standing = &standing
	if err := c.accounts.Update(voter, func(stored *books.Account) { *stored = a }); err != nil {
		return err
	}
	agenda := c.amend()
	agenda.HurriesFor = base.Address{}
	if n == txn.NoticeClaim && agenda.Hurry < c.round {
		agenda.HurriesFor = voter
	}
	agenda.Hurry = max(agenda.Hurry, hurry)
	return nil
}

// endHurry lets the network idle again once a voter has shown that their standby's claim was a false alarm.
func (c *Clerk) endHurry(voter base.Address) {
	if c.agenda.HurriesFor == voter && c.agenda.Hurry > c.round {
		a := c.amend()
		a.Hurry, a.HurriesFor = c.round, base.Address{}
	}
}

// displace makes the keys that were silent the standby of those that take over.
func (c *Clerk) displace(keys *genesis.Keys, taker books.Standby) books.Standby {
	next := books.Standby{Keys: *keys, LastTakeover: c.round, Takeovers: 1}
	if c.round < taker.LastTakeover+CalmRounds {
		next.Takeovers += taker.Takeovers
	}
	return next
}

// IsSpent reports whether an account's two nodes have taken turns too often.
func IsSpent(s *books.Standby) bool { return s.Takeovers >= MaxTakeovers }

// TakeoverDue reports whether an account's standby can take over in the round after a final one.
func TakeoverDue(a *books.Account, final base.Round) bool {
	standing := a.Presence()
	return standing.IsClaimed() && final+1 >= standing.Standby.Claimed+AnswerRounds
}
