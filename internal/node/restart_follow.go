package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/node/restart"
)

const (
	// A node whose round is late asks one peer for restarts each restartPoll, and waits restartPatience for the answer.
	restartPoll, restartPatience = 250 * time.Millisecond, 5 * time.Second
)

// restarts is what a node knows of restarts that are not on its chain.
type restarts struct {
	restart.Heard
	// trouble is the last reason why this node cannot follow one.
	trouble atomic.Pointer[string]
	rival   atomic.Pointer[rivalWarning]
	// strangers are the peers whose restarts are to be compared with this chain's.
	strangers suspects
}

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
		if n.isDisputed() {
			continue
		}
		final, machine := n.ledger.Final().Round(), n.loop.standing.Load()
		n.restarts.Forget(final)
		if peers := n.net.Peers(); len(peers) > 0 && (machine.Late || n.restarts.Record.Awaited(final, machine.Head.Round+1)) {
			slices.Sort(peers)
			n.askForRestarts(peers[turn%len(peers)], final)
		}
		if open := n.restarts.Open(); len(open) > 0 && n.restarts.Record.On(open[0]).Consents() {
			if err := n.advanceRestart(open[0]); err != nil && n.ctx.Err() == nil {
				n.restarts.trouble.Store(new(fmt.Sprintf("The restart in round %d cannot go ahead on this node: %v.", open[0].Round, err)))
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
		if !n.restarts.IsNews(r) {
			continue
		}
		switch err := n.hearRestart(r); {
		case errors.Is(err, ledger.ErrInvalid):
			n.net.Punish(peer, err)
			return
		case err != nil && r.IsComplete() && r.Round <= n.loop.standing.Load().applied+1 && !n.ledger.Final().InRestart(r.Round):
			n.restarts.trouble.Store(new(fmt.Sprintf("A peer says that the network restarted in round %d as %s, and this node's chain does not lead there. "+
				"If the other operators confirm that, %s.", r.Round, r.Hash(), startAfresh)))
		}
	}
}

func (n *Node) hearRestart(r *block.Restart) error {
	parent := n.ledger.State(r.Prev)
	if _, err := n.ledger.CheckRestart(r); err != nil || parent == nil {
		return cmp.Or(err, ledger.ErrNoParent)
	}
	n.restarts.Note(r, parent.Stakes())
	return nil
}

// advanceRestart signs a restart that has consent with any key that has yet to, and carries it out once all have.
func (n *Node) advanceRestart(r *block.Restart) error {
	return inLoopErr(n.loop, func() error {
		stance := n.restarts.Record.On(r)
		if !stance.Consents() || n.ledger.Final().InRestart(r.Round) { // Much can happen while a job waits.
			return nil
		}
		signed, err := n.loop.signRestart(n.withKnownSignatures(r), stance == restart.Follow)
		if err != nil || !signed.IsComplete() {
			return err
		}
		if stance == restart.FollowIfSafe { // So that a node which replays its chain follows too.
			if err := n.agree(signed, restart.Follow); err != nil {
				return err
			}
		}
		return n.loop.carryOut(signed)
	})
}

func (n *Node) agree(r *block.Restart, s restart.Stance) error {
	return n.restarts.Record.Agree(r, s, n.ledger.Final().Round(), n.params.RestartRounds())
}

// signRestart adds the signatures of this node's keys. Unless the operator gives confirmed blocks up, it
// refuses a restart that may drop one, also if it has nothing to sign.
func (l *loop) signRestart(r *block.Restart, giveUp bool) (*block.Restart, error) {
	l.publishKeys()
	risk, err := l.riskOf(r)
	if err != nil {
		return r, err
	}
	if err := risk.check(giveUp); err != nil {
		return r, err
	}
	var signers ledger.Signers
	for _, k := range l.keys.Keys() {
		said, signed := r.MemoryOf(k.Address)
		if !slices.Contains(r.Stay, k.Address) || signed && (said <= risk.memory[k.Address] || !r.StatesMemory()) {
			continue
		}
		if signers == nil {
			if signers, err = l.ledger.CheckRestart(r); err != nil {
				return r, err
			}
		}
		if signers[k.Address] != sig.PublicKey(k.Public().Selection) {
			continue
		}
		if err := l.checkCanSign(r); err != nil {
			return r, err
		}
		more, err := l.keys.SignRestart(k, r, risk.memory[k.Address])
		l.publishKeys()
		if err != nil {
			return r, err
		}
		r = more
		if err := l.hearRestart(r); err != nil {
			return r, err
		}
	}
	return r, nil
}

// checkCanSign refuses what not even --give-up can make sense of.
func (l *loop) checkCanSign(r *block.Restart) error {
	if !r.StatesMemory() {
		return fmt.Errorf("it is of rules version %d; install this release on all nodes that stay, and run `allot restart` again", r.Version)
	}
	if l.head.Hash != r.Prev {
		return fmt.Errorf("it does not follow this node's block %d, which may be confirmed elsewhere; all must run `allot restart` again", l.head.Round)
	}
	if next := l.keys.Next().Round; next > r.Round+l.params.RestartRounds()+1 {
		return fmt.Errorf("this node's keys are at round %d, so they could not vote after it; if no node has the blocks up to there, "+
			"stop this one, move keys/ away, start it, and use --new-key", next)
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
	l.restarts.trouble.Store(nil)
	l.publishKeys()
	l.log.Warn("the network has restarted", "round", r.Round, "hash", r.Hash(), "voters", len(r.Stay), "resumes_in_round", l.head.Round+1)
	l.rejoin()
	return nil
}

// rejoin wakes a machine that has missed its events.
func (l *loop) rejoin() {
	l.pending = false
	l.handle(agreement.Tick{})
	for _, peer := range l.net.Peers() {
		l.handle(agreement.Joined{Peer: peer})
	}
}
