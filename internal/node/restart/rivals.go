package restart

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
	"github.com/allot-ledger/allot/internal/node/suspects"
)

const (
	// compareInterval is how often a restarted node asks for the restarts of peers who are new or on an unknown
	// branch, and of comparedInTurn others. A ledger whose rounds are behind this one's gives no sign of itself.
	compareInterval, comparedInTurn = 5 * time.Second, 4
	// comparedRestarts bounds the restarts of this chain that a peer is asked about.
	comparedRestarts = 4
	// comparedAtOnce bounds the replies in memory.
	comparedAtOnce = 8
	// backingTime is how long a voter's word that they are on another chain stands.
	backingTime = 10 * time.Minute
)

// Back returns the word of this node's voters that they are on the chain of a restart.
func (s *Restarter) Back(restart, nonce base.Digest) (list []block.Backing) {
	for _, k := range s.Voter.Keys() {
		list = append(list, k.Back(restart, nonce))
	}
	return list
}

// speaker is one of an old voter's nodes.
type speaker struct {
	voter base.Address
	Answer
}

// sighting is a speaker's latest word that it is on the chain of another restart.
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

// Compare looks for peers who have restarted the same old chain in another way.
func (s *Restarter) Compare(ctx context.Context) error {
	sightings := map[speaker]sighting{}
	for turn, rest := 0, compareInterval; ; turn++ {
		select {
		case <-time.After(rest):
		case <-ctx.Done():
			return nil
		}
		rest = compareInterval
		// A node that is behind cannot tell who has come over.
		if len(s.Ledger.Final().Agenda().Restarts) == 0 || s.CatchUp() != nil {
			continue
		}
		s.suspectInTurn(turn)
		maps.DeleteFunc(sightings, func(_ speaker, v sighting) bool { return time.Since(v.at) > backingTime })
		for peers := range slices.Chunk(s.Strangers.TakeAll(), comparedAtOnce) {
			meetings := s.meet(ctx, peers)
			start := time.Now()
			for _, m := range meetings {
				if err := s.weigh(ctx, m, sightings); err != nil {
					s.Log.Debug("another restart cannot be weighed", "reason", err)
				}
			}
			rest += suspects.Rest * time.Since(start)
		}
	}
}

func (s *Restarter) suspectInTurn(turn int) {
	peers := slices.Sorted(slices.Values(s.Net.Peers()))
	for i := range min(comparedInTurn, len(peers)) {
		peer := peers[(turn*comparedInTurn+i)%len(peers)]
		s.Audited.Add(peer)
		s.Strangers.Add(peer)
	}
}

// meet asks peers side by side, so that those who do not answer cost one wait between them.
func (s *Restarter) meet(ctx context.Context, peers []agreement.Peer) []meeting {
	var asked sync.WaitGroup
	found := make([]meeting, len(peers))
	for i, peer := range peers {
		asked.Go(func() { found[i] = s.askForRivals(ctx, peer) })
	}
	asked.Wait()
	return slices.DeleteFunc(found, func(m meeting) bool { return len(m.rivals) == 0 })
}

// askForRivals finds the latest restart of this chain in whose place a peer has others.
// If the peer does not answer, it is asked again in its turn.
func (s *Restarter) askForRivals(ctx context.Context, peer agreement.Peer) (m meeting) {
	ctx, cancel := context.WithTimeout(ctx, peerPatience)
	defer cancel()
	rounds, span := s.Ledger.Final().Agenda().Restarts, s.params.RestartRounds()
	for i := len(rounds) - 1; i >= max(0, len(rounds)-comparedRestarts); i-- {
		var after base.Round
		if i > 0 {
			after = rounds[i-1] + span
		}
		own, err := s.Ledger.RestartAfter(after)
		if err != nil {
			return m // It is pruned, as are all before it.
		}
		theirs, _ := catchup.Restarts(ctx, s.Net, peer, after)
		if slices.ContainsFunc(theirs, func(r *block.Restart) bool { return r.Header == own.Header }) {
			return m
		}
		// A later one may well be of this ledger. If it is not, the old chain has gone on to it, which an audit finds.
		m.rivals = slices.DeleteFunc(theirs, func(r *block.Restart) bool {
			return !r.IsComplete() || r.Round <= after || r.Round > own.Round+span
		})
		if len(m.rivals) > 0 {
			m.own = own
			rand.Read(m.nonce[:])
			m.backers, _ = catchup.Backers(ctx, s.Net, peer, after, m.nonce)
			return m
		}
	}
	return m
}

func (s *Restarter) weigh(ctx context.Context, m meeting, sightings map[speaker]sighting) error {
	scale, err := NewScale(ctx, s.Ledger, m.own)
	if err != nil {
		return err
	}
	for _, rival := range m.rivals {
		for _, b := range m.backers {
			if answer := scale.Backs(b, rival, m.nonce); answer != NoAnswer {
				sightings[speaker{b.Voter, answer}] = sighting{restart: rival.Hash(), at: time.Now()}
			}
		}
		there := map[base.Address]Answer{}
		for who, seen := range sightings {
			if seen.restart == rival.Hash() {
				there[who.voter] = max(there[who.voter], who.Answer)
			}
		}
		weights, err := scale.AgainstRestart(rival, there)
		if err != nil {
			return err
		}
		s.meetRival(m.own, fmt.Sprintf("another restart, %s in round %d,", rival.Hash(), rival.Round), weights)
	}
	return nil
}

// MeetOldChain acts on a final block of the chain that the restart of a round has left.
func (s *Restarter) MeetOldChain(ctx context.Context, round base.Round, theirs *block.Header) error {
	if s.CatchUp() != nil {
		return nil // The peer is audited again in its turn.
	}
	own, err := s.Ledger.RestartAfter(round - 1)
	if err != nil {
		return err
	}
	scale, err := NewScale(ctx, s.Ledger, own)
	if err != nil {
		return err
	}
	weights, err := scale.AgainstOldChain()
	if err != nil {
		return err
	}
	what := fmt.Sprintf("the chain that the restart in round %d left has gone on to block %s of round %d, and",
		round, theirs.Hash(), theirs.Round)
	s.meetRival(own, what, weights)
	return nil
}
