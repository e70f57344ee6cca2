package node

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/catchup"
)

const (
	// evidenceVersion is the version of the file that keeps conflicting certificates.
	evidenceVersion = 1
	// Audits are this far apart at least, and auditRest times as far as the last took to judge, so no peer can make them a burden.
	auditGap, auditRest = 250 * time.Millisecond, 9
	maxSuspects         = 1024
	// unjudgedGap is the least time between warnings that rest on a peer's word alone.
	unjudgedGap = time.Minute
)

// suspects are the peers that have just come, or have spoken of an unknown branch, oldest first.
type suspects struct {
	mu    sync.Mutex
	peers []agreement.Peer
}

func (s *suspects) add(peer agreement.Peer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if peer != agreement.Anyone && len(s.peers) < maxSuspects && !slices.Contains(s.peers, peer) {
		s.peers = append(s.peers, peer)
	}
}

func (s *suspects) take() (peer agreement.Peer, found bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if found = len(s.peers) > 0; found {
		peer, s.peers = s.peers[0], s.peers[1:]
	}
	return peer, found
}

func (s *suspects) takeAll() (peers []agreement.Peer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	peers, s.peers = s.peers, nil
	return peers
}

// auditPeers raises the alarm for the forks that are too old for the agreement machine to see.
func (n *Node) auditPeers() error {
	var warned time.Time
	for rest := auditGap; ; {
		select {
		case <-time.After(rest):
		case <-n.ctx.Done():
			return nil
		}
		peer, found := n.suspects.take()
		if rest = auditGap; !found {
			continue
		}
		rival, err := catchup.FindRival(n.ctx, n.net, peer, n.store)
		if rival != nil {
			start := time.Now()
			var conflict *agreement.Halt
			if conflict, err = judge(n.ctx, newLotteries(n.ledger, n.engine), rival.Fork, rival); conflict != nil {
				err = n.raise(rival.Fork, *conflict)
			}
			rest += auditRest * time.Since(start)
		}
		switch unjudged := errors.Is(err, catchup.ErrForkTooOld) || rival != nil && errors.Is(err, store.ErrPruned); {
		case errors.Is(err, errForged):
			n.net.Punish(peer, err)
		case unjudged && time.Since(warned) > unjudgedGap:
			warned = time.Now()
			n.log.Warn("a peer claims a rival branch that this node no longer has the history to judge: "+
				"compare the hash of a recent block with the other operators", "reason", err)
		}
	}
}

// raise stops the node, unless the rival is the chain that its operator chose to leave in a restart.
func (n *Node) raise(fork base.Round, conflict agreement.Halt) error {
	if round, found := n.restartOver(fork); found {
		return n.meetOldChain(round, &conflict.Theirs.Header)
	}
	n.halt(conflict)
	return nil
}

// restartOver finds the restart after a fork, unless a block between them was final without it.
func (n *Node) restartOver(fork base.Round) (base.Round, bool) {
	r := fork + 1
	for final := n.ledger.Final(); !final.InRestart(r); r++ {
		if r > final.Round() {
			return 0, false
		}
		// A block without a certificate is covered by a final one.
		if c, err := n.store.Certified(r); err != nil || len(c.Certificate) == 0 || c.Certificate.IsFinal(n.params) {
			return 0, false
		}
	}
	return r, true
}

func (n *Node) halt(a agreement.Halt) {
	path := n.dir.EvidenceFile()
	err := atomicfile.Write(path, a.Theirs.Append(a.Ours.Append([]byte{evidenceVersion})), 0o644)
	n.stop(errors.Join(fmt.Errorf(
		"blocks %s of round %d and %s of round %d are both final but conflict; their certificates are in %s",
		a.Ours.Hash(), a.Ours.Round, a.Theirs.Hash(), a.Theirs.Round, path), err))
}
