package node

import (
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/node/restart"
)

const (
	// compareInterval is how often a restarted node asks for the restarts of peers who are new or on an unknown branch,
	// and of comparedInTurn others. A ledger whose rounds are behind this one's gives no sign of itself.
	compareInterval, comparedInTurn = 5 * time.Second, 4
	// comparedRestarts bounds the restarts of this chain that a peer is asked about.
	comparedRestarts = 4
	// comparedAtOnce bounds the replies in memory.
	comparedAtOnce = 8
	// backingTime is how long a voter's word that they are on another chain stands.
	backingTime = 10 * time.Minute
)

// back returns the word of this node's voters that they are on the chain of a restart.
func (n *Node) back(restart, nonce base.Digest) (list []block.Backing) {
	for _, k := range n.keyInfo() {
		list = append(list, k.Back(restart, nonce))
	}
	return list
}

// sighting is a voter's latest word that they are on the chain of another restart.
type sighting struct {
	restart base.Digest
	at      time.Time
}

// meeting is what one peer has in place of a restart of this chain.
type meeting struct {
	own     *block.Restart
	rivals  []*block.Restart
	nonce   base.Digest
	backers []block.Backing
}

// compareRestarts looks for peers who have restarted the same old chain in another way.
func (n *Node) compareRestarts() error {
	sightings := map[base.Address]sighting{}
	for turn, rest := 0, compareInterval; ; turn++ {
		select {
		case <-time.After(rest):
		case <-n.ctx.Done():
			return nil
		}
		rest = compareInterval
		// A node that is behind cannot tell who has come over.
		if len(n.ledger.Final().Agenda().Restarts) == 0 || n.catchUp() != nil {
			continue
		}
		n.suspectInTurn(turn)
		maps.DeleteFunc(sightings, func(_ base.Address, s sighting) bool { return time.Since(s.at) > backingTime })
		for peers := range slices.Chunk(n.restarts.strangers.takeAll(), comparedAtOnce) {
			meetings := n.meet(peers)
			start := time.Now()
			for _, m := range meetings {
				if err := n.weighRestarts(m, sightings); err != nil {
					n.log.Debug("another restart cannot be weighed", "reason", err)
				}
			}
			rest += auditRest * time.Since(start)
		}
	}
}

func (n *Node) suspectInTurn(turn int) {
	peers := slices.Sorted(slices.Values(n.net.Peers()))
	for i := range min(comparedInTurn, len(peers)) {
		peer := peers[(turn*comparedInTurn+i)%len(peers)]
		n.suspects.add(peer)
		n.restarts.strangers.add(peer)
	}
}

// meet asks peers side by side, so that those who do not answer cost one wait between them.
func (n *Node) meet(peers []agreement.Peer) []meeting {
	var asked sync.WaitGroup
	found := make([]meeting, len(peers))
	for i, peer := range peers {
		asked.Go(func() { found[i] = n.askForRivals(peer) })
	}
	asked.Wait()
	return slices.DeleteFunc(found, func(m meeting) bool { return len(m.rivals) == 0 })
}

// askForRivals finds the latest restart of this chain in whose place a peer has others.
// If the peer does not answer, it is asked again in its turn.
func (n *Node) askForRivals(peer agreement.Peer) (m meeting) {
	ctx, cancel := context.WithTimeout(n.ctx, restartPatience)
	defer cancel()
	rounds, span := n.ledger.Final().Agenda().Restarts, n.params.RestartRounds()
	for i := len(rounds) - 1; i >= max(0, len(rounds)-comparedRestarts); i-- {
		var after base.Round
		if i > 0 {
			after = rounds[i-1] + span
		}
		own, err := n.ledger.RestartAfter(after)
		if err != nil {
			return m // It is pruned, as are all before it.
		}
		theirs, _ := catchup.Restarts(ctx, n.net, peer, after)
		if slices.ContainsFunc(theirs, func(r *block.Restart) bool { return r.Header == own.Header }) {
			return m
		}
		// A later one may well be of this ledger. If it is not, the old chain has gone on to it, which an audit finds.
		m.rivals = slices.DeleteFunc(theirs, func(r *block.Restart) bool { return !r.IsComplete() || r.Round <= after || r.Round > own.Round+span })
		if len(m.rivals) > 0 {
			m.own = own
			rand.Read(m.nonce[:])
			m.backers, _ = catchup.Backers(ctx, n.net, peer, after, m.nonce)
			return m
		}
	}
	return m
}

func (n *Node) weighRestarts(m meeting, sightings map[base.Address]sighting) error {
	scale, err := restart.NewScale(n.ctx, n.ledger, m.own)
	if err != nil {
		return err
	}
	for _, rival := range m.rivals {
		for _, b := range m.backers {
			if scale.Backs(b, rival, m.nonce) {
				sightings[b.Voter] = sighting{restart: rival.Hash(), at: time.Now()}
			}
		}
		there := map[base.Address]bool{}
		for voter, s := range sightings {
			there[voter] = s.restart == rival.Hash()
		}
		weights, err := scale.AgainstRestart(rival, there)
		if err != nil {
			return err
		}
		n.meetRival(m.own, fmt.Sprintf("another restart, %s in round %d,", rival.Hash(), rival.Round), weights)
	}
	return nil
}

// meetOldChain acts on a final block of the chain that the restart of a round has left.
func (n *Node) meetOldChain(round base.Round, theirs *block.Header) error {
	if n.catchUp() != nil {
		return nil // The peer is audited again in its turn.
	}
	own, err := n.ledger.RestartAfter(round - 1)
	if err != nil {
		return err
	}
	scale, err := restart.NewScale(n.ctx, n.ledger, own)
	if err != nil {
		return err
	}
	weights, err := scale.AgainstOldChain()
	if err != nil {
		return err
	}
	what := fmt.Sprintf("the chain that the restart in round %d left has gone on to block %s of round %d, and", round, theirs.Hash(), theirs.Round)
	n.meetRival(own, what, weights)
	return nil
}
