package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/network/catchup"
)

const (
	// A node whose round is late asks one peer for restarts each restartPoll, and waits restartPatience for the answer.
	restartPoll, restartPatience = 250 * time.Millisecond, 5 * time.Second
)

// watchRestarts gathers the signatures of restarts while the network is stalled, and follows the one that has consent.
func (n *Node) watchRestarts() error {
	tick := time.NewTicker(restartPoll)
	defer tick.Stop()
	for turn := 0; ; turn++ {
		select {
		case <-tick.C:
		case <-n.ctx.Done():
			return nil
		}
		final, machine := n.ledger.Final().Round(), n.loop.standing.Load()
		n.restarts.forget(final)
		if peers := n.net.Peers(); len(peers) > 0 && (machine.Late || n.restarts.awaited(final, machine.Head.Round+1)) {
			slices.Sort(peers)
			n.askForRestarts(peers[turn%len(peers)], final)
		}
		if open := n.restarts.open(); len(open) > 0 && n.restarts.consents(open[0]) {
			if err := n.advanceRestart(open[0]); err != nil && n.ctx.Err() == nil {
				n.restarts.setTrouble(fmt.Sprintf("The restart in round %d cannot go ahead on this node: %v.", open[0].Round, err))
			}
		}
	}
}

const startAfresh = "stop it, move its folder chain/ away, start it, and run `allot restart` again"

func (n *Node) askForRestarts(peer agreement.Peer, final base.Round) {
	ctx, cancel := context.WithTimeout(n.ctx, restartPatience)
	defer cancel()
	// One from a little earlier shows that this node has run past it.
	list, _ := catchup.Restarts(ctx, n.net, peer, max(final.Back(n.params.RestartRounds()), n.ledger.Final().Agenda().Resumes())) // Another peer may answer.
	for _, r := range list {
		if !n.restarts.isNews(r) {
			continue
		}
		switch err := n.hearRestart(r); {
		case errors.Is(err, ledger.ErrInvalid):
			n.net.Punish(peer, err)
			return
		case err != nil && r.IsComplete() && r.Round <= n.loop.standing.Load().applied+1 && !n.ledger.Final().InRestart(r.Round):
			n.restarts.setTrouble(fmt.Sprintf("A peer says that the network restarted in round %d as %s, and this node's chain does not lead there. "+
				"If the other operators confirm that, %s.", r.Round, r.Hash(), startAfresh))
		}
	}
}

func (n *Node) hearRestart(r *block.Restart) error {
	parent := n.ledger.State(r.Prev)
	if _, err := n.ledger.CheckRestart(r); err != nil || parent == nil {
		return cmp.Or(err, ledger.ErrNoParent)
	}
	stakes := parent.Stakes()
	n.restarts.note(r, func(voter base.Address) float64 {
		v, _ := stakes.Voter(voter)
		return float64(v.Stake) / float64(max(1, stakes.Total()))
	})
	return nil
}

// advanceRestart signs a restart that has consent with any key that has yet to, and carries it out once all have.
func (n *Node) advanceRestart(r *block.Restart) error {
	return inLoopErr(n.loop, func() (err error) {
		if r, err = n.loop.signRestart(r); err != nil || !r.IsComplete() {
			return err
		}
		return n.loop.carryOut(r)
	})
}

func (l *loop) signRestart(r *block.Restart) (*block.Restart, error) {
	var signers ledger.Signers
	for _, k := range l.keys.Keys() {
		if !slices.Contains(r.Stay, k.Address) || r.Signed(k.Address) {
			continue
		}
		var err error
		if signers == nil {
			if signers, err = l.ledger.CheckRestart(r); err != nil {
				return r, err
			}
		}
		if signers[k.Address] != sig.PublicKey(k.Public().Selection) {
			continue
		}
		if err := l.checkDropsNothing(r); err != nil {
			return r, err
		}
		signature, err := k.SignRestart(r)
		if l.publishKeys(); err != nil {
			return r, err
		}
		r = r.With(k.Address, signature)
		if err := l.hearRestart(r); err != nil {
			return r, err
		}
	}
	return r, nil
}

// checkDropsNothing refuses a restart that leaves out a block which this node may have helped to make final.
func (l *loop) checkDropsNothing(r *block.Restart) error {
	if l.head.Hash != r.Prev {
		return fmt.Errorf("it does not follow this node's block %d, which may be confirmed elsewhere; all must run `allot restart` again", l.head.Round)
	}
	// A node votes on a certificate alone, and may have lost its store since. Its keys remember: they pass a
	// round's final vote only once it has a certificate, or to change the rules in a round that has none.
	ended := base.Slot{Round: r.Round, Step: base.StepFinal}
	if l.approved.Load().Version > l.head.Version && l.replica.Status().Head.Round < r.Round {
		ended = base.EndOf(r.Round)
	}
	for _, k := range l.keys.Keys() {
		if k.Info().Registered != 0 && ended.Before(k.Next()) {
			return fmt.Errorf("it drops block %d, which this node has seen certified but lacks, and which may be confirmed elsewhere; "+
				"connect the node to all who stay, and run `allot restart` again; "+
				"only if none of them has the block, give it up: stop the node, move keys/ away, start it, and use --new-key", r.Round)
		}
	}
	return nil
}

// carryOut commits the certified blocks that lead to a restart, then the restart, and starts a new machine after it.
func (l *loop) carryOut(r *block.Restart) error {
	chain, head := l.replica.Tentative(), l.replica.Status().Head
	last := slices.IndexFunc(chain, func(c block.Certified) bool { return c.Hash() == r.Prev })
	if fromCommitted := len(chain) == 0 && head.Hash == r.Prev || len(chain) > 0 && chain[0].Prev == r.Prev; last < 0 && !fromCommitted {
		return errors.New("its chain has taken another way since; " + startAfresh)
	}
	for _, c := range chain[:last+1] {
		l.Do(agreement.Commit{Hash: c.Hash(), Certified: c})
	}
	// The old machine now knows less than the ledger, so any failure from here on stops the node.
	var err error
	if r.Round > 1 {
		err = l.ledger.Wait(l.ctx, r.Round-2)
	}
	for _, step := range []func() error{func() error { return l.ledger.CommitRestart(r) }, l.ledger.Resume, l.resume} {
		if err == nil {
			err = step()
		}
	}
	if err != nil {
		l.stop(err)
		return err
	}
	l.restarts.setTrouble("")
	l.publishKeys()
	l.log.Warn("the network has restarted", "round", r.Round, "hash", r.Hash(), "voters", len(r.Stay), "resumes_in_round", l.head.Round+1)
	l.handle(agreement.Tick{})
	for _, peer := range l.net.Peers() {
		l.handle(agreement.Joined{Peer: peer})
	}
	return nil
}
