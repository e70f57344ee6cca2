package health

import (
	"fmt"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
)

// ExpiryNotice is how long before a key can expire, at the fastest pace, the warnings begin.
// A key of a short life gets them for its last third.
const ExpiryNotice = 30 * 24 * time.Hour

// KeyState is what a key does in the current round.
type KeyState string

// The states of a key.
const (
	Unregistered KeyState = "unregistered" // The ledger has never had it.
	Waiting      KeyState = "waiting"      // Registered, and not yet in the stake table.
	Voting       KeyState = "voting"
	Standby      KeyState = "standby"      // It takes over if the account's other node is silent.
	Retiring     KeyState = "retiring"     // Replaced, and voting until the look-back has passed.
	Retired      KeyState = "retired"      // About to be destroyed.
	NotAMember   KeyState = "not-a-member" // Of a permissioned network.
	Suspended    KeyState = "suspended"    // Its account is, until this node has shown itself.
	Evicted      KeyState = "evicted"      // Its account is, and the key is about to be destroyed.
	Pledged      KeyState = "pledged"      // Its node has signed a restart that has not happened.
	Held         KeyState = "held"
	Stopped      KeyState = "stopped"
)

// Key is one of a node's voting keys.
type Key struct {
	Account base.Address `json:"account"`
	Name    string       `json:"name,omitempty"`
	File    string       `json:"file"`
	Public  genesis.Keys `json:"keys"`
	State   KeyState     `json:"state"`
	// Current is set for the key that the account votes with, or will once the look-back has passed.
	Current bool `json:"current"`
	// NextRound is the earliest round for which the file can still sign.
	NextRound base.Round `json:"next_round"`
}

// Standing is what the ledger says of a key.
type Standing struct {
	OnLedger  bool // Its account has it after the last final round.
	InTable   bool // It has stake in the round after that.
	Standby   bool // Its account has it as the standby's.
	Suspended bool
	Evicted   bool // Its account is.
	Outsider  bool // The network is permissioned, and its account is no member.
}

// StateOf judges a key.
func StateOf(k *keyring.Info, s Standing) KeyState {
	switch {
	case k.State == keyring.Stopped:
		return Stopped
	case k.State == keyring.Held:
		return Held
	case k.Pledged != 0:
		return Pledged
	case s.Suspended:
		return Suspended
	case s.Evicted && !s.OnLedger && k.Registered != 0:
		return Evicted
	case s.InTable && s.OnLedger:
		return Voting
	case s.InTable:
		return Retiring
	case s.Standby:
		return Standby
	case s.OnLedger && s.Outsider:
		return NotAMember
	case s.OnLedger:
		return Waiting
	case k.Registered == 0:
		return Unregistered
	}
	return Retired
}

// Warning returns what an operator must do about a key, or "".
func Warning(k *keyring.Info, state KeyState, final base.Round, hold time.Duration, pace genesis.Pace) string {
	left, life := k.Public.Last.Back(final), k.Public.Last-k.Public.First
	switch {
	case state == Stopped:
		return fmt.Sprintf("The voting key of %s is STOPPED: another machine voted with it in %s. "+
			"Shut that machine down and run `allot voting resume`, or `allot voting rotate` if the key may be stolen.",
			k.Address, k.Seen)
	case state == Held:
		return fmt.Sprintf("The voting key of %s is a copy, so it is held until a block made after %s is final. "+
			"If no other copy has run since this one was taken, `allot voting resume --now` ends the wait.",
			k.Address, k.Since.Time().Add(hold).Format(time.RFC3339))
	case state == Evicted:
		return fmt.Sprintf("The other operators have evicted %s. To vote again, run `allot voting register`.",
			k.Address)
	case state == Pledged && final >= k.Pledged:
		return fmt.Sprintf("The voting key of %s is pledged to a restart in round %d, "+
			"but this chain went on without it, and the key never votes here again. "+
			"Run `allot voting rotate`, or `allot voting standby` if the account votes on another node.",
			k.Address, k.Pledged)
	case state == Voting && left == 0:
		return fmt.Sprintf("The voting key of %s has expired, "+
			"and votes on only because the network would have no other voters. Run `allot voting rotate`.", k.Address)
	case (state == Voting || state == Waiting) && left <= life/3 && pace.LeastTime(left) < ExpiryNotice:
		return fmt.Sprintf("The voting key of %s expires in %d rounds, which can pass in %s. "+
			"Run `allot voting rotate`.", k.Address, left, pace.LeastTime(left).Round(time.Second))
	}
	return ""
}

// WaitWarning says why a copied key's wait may not end, or returns "". It takes how far the peers' time is ahead.
func WaitWarning(c *Clock, lag time.Duration, known bool) string {
	const start = "A copied voting key is held, or does not count towards a safe restart, and its wait "
	switch {
	case !known:
		return start + "can end only while over half of the peers in p2p.peers are connected, to tell the time. " +
			"Take any that are gone for good out of that list."
	case lag > base.ClockTolerance || c.BlockLead > 0 && c.BlockLead.isOff():
		return start + "may last until this machine's clock, its peers' and the time of the blocks agree."
	}
	return ""
}
