package restart

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/node/voter"
	"github.com/allot-ledger/allot/internal/serve/algod"
)

const (
	// A node whose round is late asks one peer for restarts each pollInterval, and waits peerPatience for the answer.
	pollInterval = 250 * time.Millisecond
	peerPatience = 5 * time.Second
)

const startAfresh = "stop it, move its folder chain/ away, start it, and run `allot restart` again"

// Watch gathers the signatures of restarts while the network is stalled, and follows the one that has consent.
func (s *Restarter) Watch(ctx context.Context) error {
	tick := time.NewTicker(pollInterval)
	defer tick.Stop()
	for turn := 0; ; turn++ {
		select {
		case <-tick.C:
		case <-ctx.Done():
			return nil
		}
		if s.Record.IsDisputed() {
			continue
		}
		final, machine := s.Ledger.Final().Round(), s.Voter.Standing()
		s.heard.Forget(final)
		if peers := s.Net.Peers(); len(peers) > 0 && (machine.Late || s.Record.Awaited(final, machine.Head.Round+1)) {
			slices.Sort(peers)
			s.ask(ctx, peers[turn%len(peers)], final)
		}
		if open := s.Known(); len(open) > 0 && s.Record.On(open[0]).Consents() {
			if err := s.advance(open[0]); err != nil && ctx.Err() == nil {
				round := open[0].Round
				s.complain(round, "The restart in round %d cannot go ahead on this node: %v.", round, err)
			}
		}
	}
}

func (s *Restarter) complain(moot base.Round, format string, args ...any) {
	s.trouble.Store(&trouble{text: fmt.Sprintf(format, args...), moot: moot})
}

// ask hears a peer's restarts.
func (s *Restarter) ask(ctx context.Context, peer agreement.Peer, final base.Round) {
	ctx, cancel := context.WithTimeout(ctx, peerPatience)
	defer cancel()
	// One from a little earlier shows that this node has run past it.
	after := max(final.Back(s.params.RestartRounds()), s.Ledger.Final().Agenda().Resumes())
	list, _ := catchup.Restarts(ctx, s.Net, peer, after) // Another peer may answer.
	for _, r := range list {
		if !s.heard.IsNews(r) {
			continue
		}
		err := s.Hear(r)
		if errors.Is(err, ledger.ErrInvalid) {
			s.Net.Punish(peer, err)
			return
		}
		reached := r.Round <= s.Voter.Standing().Applied.Round+1
		if err != nil && r.IsComplete() && reached && !s.Ledger.Final().InRestart(r.Round) {
			s.complain(genesis.LastRound, "A peer says that the network restarted in round %d as %s, "+
				"and this node's chain does not lead there. If the other operators confirm that, %s.",
				r.Round, r.Hash(), startAfresh)
		}
	}
}

// Consent records the operator's consent to a restart, and signs it with this node's keys. One that may
// drop a confirmed block is refused, now or when the last signature shows it, unless they give that up.
func (s *Restarter) Consent(r *block.Restart, giveUp bool) error {
	if s.Record.IsDisputed() {
		return algod.ErrDisputed
	}
	r = s.withKnownSignatures(r)
	risk, err := s.riskOf(r)
	if err != nil {
		return err
	}
	if err := risk.check(giveUp); err != nil {
		return err
	}
	stance := FollowIfSafe
	if giveUp {
		stance = Follow
	}
	if err := s.agree(r, stance); err != nil {
		return err
	}
	s.Log.Warn("the operator consents to a restart", "round", r.Round, "hash", r.Hash(), "give_up", giveUp)
	s.trouble.Store(nil)
	if err := s.Hear(r); err != nil && !s.Ledger.Final().InRestart(r.Round) { // The node may have been quicker.
		return err
	}
	return s.advance(r)
}

func (s *Restarter) agree(r *block.Restart, stance Stance) error {
	return s.Record.Agree(r, stance, s.Ledger.Final().Round(), s.params.RestartRounds())
}

// advance signs a restart that has consent with any key that has yet to, and carries it out once all have.
func (s *Restarter) advance(r *block.Restart) error {
	return s.Voter.InTurn(func(turn *voter.Turn) error {
		stance := s.Record.On(r)
		if !stance.Consents() || s.Ledger.Final().InRestart(r.Round) { // Much can happen while a job waits.
			return nil
		}
		signed, err := s.Sign(turn, s.withKnownSignatures(r), stance == Follow)
		if err != nil || !signed.IsComplete() {
			return err
		}
		if stance == FollowIfSafe { // So that a node which replays its chain follows too.
			if err := s.agree(signed, Follow); err != nil {
				return err
			}
		}
		if err := turn.CarryOut(signed); errors.Is(err, voter.ErrOtherBranch) {
			return fmt.Errorf("%w; %s", err, startAfresh)
		} else if err != nil {
			return err
		}
		s.trouble.Store(nil)
		return nil
	})
}

// Sign adds the signatures of this node's keys. Unless the operator gives confirmed blocks up, it
// refuses a restart that may drop one, also if it has nothing to sign.
func (s *Restarter) Sign(turn *voter.Turn, r *block.Restart, giveUp bool) (*block.Restart, error) {
	risk, err := s.riskOf(r)
	if err != nil {
		return r, err
	}
	if err := risk.check(giveUp); err != nil {
		return r, err
	}
	var signers ledger.Signers
	for _, k := range s.Voter.Keys() {
		memory := risk.memory[k.Address]
		said, signed := r.MemoryOf(k.Address)
		if !slices.Contains(r.Stay, k.Address) || signed && (said <= memory || !r.StatesMemory()) {
			continue
		}
		if signers == nil {
			if signers, err = s.Ledger.CheckRestart(r); err != nil {
				return r, err
			}
		}
		if signers[k.Address] != sig.PublicKey(k.Public.Selection) {
			continue
		}
		if !r.StatesMemory() {
			return r, fmt.Errorf("it is of rules version %d; "+
				"install this release on all nodes that stay, and run `allot restart` again", r.Version)
		}
		more, err := turn.SignRestart(&k, r, memory)
		if err != nil {
			return r, err
		}
		r = more
		if err := s.Hear(r); err != nil {
			return r, err
		}
	}
	return r, nil
}
