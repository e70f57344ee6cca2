package restart

import (
	"context"
	"errors"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// Weights are the shares of the stake from before a restart that are behind this ledger, and behind another.
type Weights struct{ Ours, Theirs float64 }

// Outweighed reports whether the other ledger has at least as much. The two sides may weigh
// by tables that are a few payments apart, and in a tie both must stop.
func (w Weights) Outweighed() bool {
	const tie = 0.99
	return w.Theirs > 0 && w.Theirs >= tie*w.Ours
}

// Answer is which of an old voter's nodes has said that it is on a rival's chain. A greater one says more.
type Answer uint8

// The answers. A voter's two nodes can be on two ledgers, so the standby counts only where the first says nothing.
const (
	NoAnswer Answer = iota
	FromStandby
	FromVoter
)

// Scale weighs other ledgers against one restart of this ledger.
type Scale struct {
	ledger *ledger.Ledger
	final  *ledger.State
	own    *block.Restart
	// old has the voters of the restart's round, and newest the keys that they had by its parent.
	old, newest ledger.Stakes
}

// NewScale takes a restart that is on the ledger. It takes time in proportion to the rounds since.
func NewScale(ctx context.Context, l *ledger.Ledger, own *block.Restart) (*Scale, error) {
	parent := own.Round - 1
	past, err := l.Past(ctx, parent)
	if err != nil {
		return nil, err
	}
	return &Scale{
		ledger: l, final: l.Final(), own: own,
		old: past.Stakes(own.Round), newest: past.Stakes(parent + l.Genesis().Params.Horizon()),
	}, nil
}

// AgainstOldChain weighs the chain that the restart left, which has made a block final since.
// All who are not here count for it, and at least the quorum that the block took.
// A standby does not put its voter here, since the first node may still vote there.
func (s *Scale) AgainstOldChain() (Weights, error) {
	w, _, err := s.weigh(nil, nil)
	params := s.ledger.Genesis().Params
	w.Theirs = max(1-w.Ours, float64(params.Threshold)/float64(params.Committee))
	return w, err
}

// AgainstRestart weighs another restart, which nobody has verified, by its signers, and by the voters who are
// known to be on its chain now. One that somebody who is to stay has not signed is no ledger.
func (s *Scale) AgainstRestart(rival *block.Restart, there map[base.Address]Answer) (Weights, error) {
	var signed map[base.Address]bool
	if rival.CheckStay() == nil && rival.IsComplete() {
		signed = s.signers(rival)
	} else {
		there = nil
	}
	w, standbys, err := s.weigh(signed, there)
	w.Ours += standbys
	return w, err
}

// signers returns nobody if a signature is missing or fails, since anybody can pad a restart that was abandoned.
func (s *Scale) signers(rival *block.Restart) map[base.Address]bool {
	signed := map[base.Address]bool{}
	for i, v := range rival.Signatures {
		keys := s.keysOf(v.Voter, rival)
		holds := slices.ContainsFunc(keys, func(key sig.PublicKey) bool { return rival.Verify(v, key) })
		if v.Voter != rival.Stay[i] || len(keys) > 0 && !holds {
			return nil
		}
		signed[v.Voter] = holds
	}
	return signed
}

// Backs says which node of an old voter has answered a nonce from a rival's chain.
func (s *Scale) Backs(b block.Backing, rival *block.Restart, nonce base.Digest) Answer {
	message := block.BackingMessage(rival.Hash(), nonce)
	hasSigned := func(key sig.PublicKey) bool { return sig.Verify(key, message, b.Signature) }
	keys := s.keysOf(b.Voter, rival)
	if len(keys) == 0 {
		return NoAnswer
	}
	if slices.ContainsFunc(keys, hasSigned) {
		return FromVoter
	}
	account, _ := s.final.Account(b.Voter) // A failed read has stopped the store, and so the node.
	if standby := account.StandbyKeys(); standby != nil {
		for _, other := range []*genesis.Keys{standby, account.Keys} { // A takeover here may have swapped them.
			if hasSigned(sig.PublicKey(other.Selection)) {
				return FromStandby
			}
		}
	}
	return NoAnswer
}

// keysOf returns the selection keys with which a voter from before the restart may speak for a rival.
func (s *Scale) keysOf(voter base.Address, rival *block.Restart) (keys []sig.PublicKey) {
	for _, table := range []ledger.Stakes{s.old, s.newest} {
		if v, votes := table.Voter(voter); votes {
			keys = append(keys, sig.PublicKey(v.Keys.Selection))
		}
	}
	if g := rival.Registration(voter); len(keys) > 0 && g != nil && s.isGenuine(g) {
		keys = append(keys, sig.PublicKey(g.Terms(&g.Entries[0]).Keys.SelectionKey))
	}
	return keys
}

// isGenuine reports whether a group is one registration, signed with its sender's spending key.
func (s *Scale) isGenuine(g *txn.Group) bool {
	e := &g.Entries[0]
	terms := g.Terms(e)
	if g.Len() != 1 || g.HasPrograms() || !registersKeys(g) || g.CheckForm(s.ledger.Requirements()) != nil {
		return false
	}
	account, err := s.final.Account(e.Sender)
	if err != nil || account.AuthAddr != terms.AuthAddr {
		return false
	}
	return errors.Join(txn.VerifyGroups(sig.Library, []*txn.Group{g})...) == nil
}

// hasTakenOver reports whether an old voter's standby has come to vote in their place since the restart.
func (s *Scale) hasTakenOver(voter base.Address, account *books.Account) bool {
	standby := account.Presence().Standby
	return standby != nil && standby.LastTakeover > s.own.Round &&
		!slices.Contains(s.keysOf(voter, s.own), sig.PublicKey(account.Keys.Selection))
}

// weigh counts each old voter where they were last known to be. A signature of the rival says less than a return:
// anybody can show it for ever, and honest voters may have signed a restart that they then abandoned.
// It leaves out of the weights those of whom only a standby is here, and returns their share.
func (s *Scale) weigh(
	signed map[base.Address]bool, there map[base.Address]Answer,
) (w Weights, standbys float64, err error) {
	for v := range s.old.All() {
		account, err := s.final.Account(v.Address)
		if err != nil {
			return Weights{}, 0, err
		}
		_, wasOnline := s.newest.Voter(v.Address)
		tookOver := s.hasTakenOver(v.Address, &account)
		returned := account.Keys != nil && account.Presence().Seen > s.own.Round && !tookOver
		retired := wasOnline && account.Keys == nil && !account.Suspended()
		share := s.old.Share(v.Stake)
		switch {
		case there[v.Address] == FromVoter:
			w.Theirs += share
		case s.own.Signed(v.Address) || returned:
			w.Ours += share
		case signed[v.Address] && !retired, there[v.Address] == FromStandby:
			w.Theirs += share
		case tookOver:
			standbys += share
		}
	}
	return w, standbys, nil
}
