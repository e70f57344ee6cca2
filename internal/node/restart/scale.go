package restart

import (
	"context"
	"errors"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
)

// Weights are the shares of the stake from before a restart that are behind this ledger, and behind another.
type Weights struct{ Ours, Theirs float64 }

// Outweighed reports whether the other ledger has at least as much. The two sides may weigh
// by tables that are a few payments apart, and in a tie both must stop.
func (w Weights) Outweighed() bool {
	const tie = 0.99
	return w.Theirs > 0 && w.Theirs >= tie*w.Ours
}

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
func (s *Scale) AgainstOldChain() (Weights, error) {
	w, err := s.weigh(nil, nil)
	params := s.ledger.Genesis().Params
	w.Theirs = max(1-w.Ours, float64(params.Threshold)/float64(params.Committee))
	return w, err
}

// AgainstRestart weighs another restart, which nobody has verified, by its signers, and by the voters who are
// known to be on its chain now. One that somebody who is to stay has not signed is no ledger.
func (s *Scale) AgainstRestart(rival *block.Restart, there map[base.Address]bool) (Weights, error) {
	if rival.CheckStay() != nil || !rival.IsComplete() {
		return s.weigh(nil, nil)
	}
	return s.weigh(s.signers(rival), there)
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

// Backs reports whether an old voter has answered a nonce from a rival's chain.
func (s *Scale) Backs(b block.Backing, rival *block.Restart, nonce base.Digest) bool {
	message := block.BackingMessage(rival.Hash(), nonce)
	return slices.ContainsFunc(s.keysOf(b.Voter, rival), func(key sig.PublicKey) bool {
		return sig.Verify(key, message, b.Signature)
	})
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

// weigh counts each old voter where they were last known to be. A signature of the rival says least:
// anybody can show it for ever, and honest voters may have signed a restart that they then abandoned.
func (s *Scale) weigh(signed, there map[base.Address]bool) (w Weights, err error) {
	for v := range s.old.All() {
		account, err := s.final.Account(v.Address)
		if err != nil {
			return Weights{}, err
		}
		_, wasOnline := s.newest.Voter(v.Address)
		here := s.own.Signed(v.Address) || account.Keys != nil && account.Presence().Seen > s.own.Round
		retired := wasOnline && account.Keys == nil && !account.Suspended()
		share := s.old.Share(v.Stake)
		switch {
		case there[v.Address]:
			w.Theirs += share
		case here:
			w.Ours += share
		case signed[v.Address] && !retired:
			w.Theirs += share
		}
	}
	return w, nil
}
