package cluster

import (
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/ephemeral"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// villain makes an ordinary node malicious. It has kept the master of the node's voting key, so it can sign anything.
type villain struct {
	host    *host
	address base.Address
	master  sig.Seed

	mu     sync.Mutex
	random *rand.Rand
	// A lie about blocks gets it dropped for a while, so it has spells in which it only equivocates.
	equivocates, withholds, lies bool
	// poses is set while it needs its peers and its key, and so behaves.
	poses bool
}

func (v *villain) pose(poses bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.poses = poses
}

// signed reports whether the signer is the villain, who may be nil. Its node must not see what was forged in its name.
func (v *villain) signed(signer base.Address) bool { return v != nil && v.address == signer }

// scheme changes the villain's mood until the run ends.
func (v *villain) scheme(random *rand.Rand) {
	for {
		v.mu.Lock()
		v.equivocates, v.withholds, v.lies = random.IntN(4) > 0, random.IntN(3) == 0, random.IntN(2) == 0
		v.mu.Unlock()
		if !sleep(v.host.ctx, between(random, time.Second, 20*time.Second)) {
			return
		}
		// A forgery that comes back in a certificate stops the node's key. If this fails, the next time will do.
		if l := v.host.running.Load(); l != nil {
			_ = l.resume()
		}
	}
}

// equivocate tells some peers the opposite of what the node is about to tell all.
func (v *villain) equivocate(l *life, m agreement.Message) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if !v.equivocates || v.poses {
		return
	}
	var twins agreement.Message
	sign := func(vote *block.Vote) []byte {
		return ephemeral.SignWithMaster(v.master, l.network, vote.Slot, vote.Message(l.network))
	}
	for _, p := range m.Proposals {
		twin := &block.Proposal{Header: p.Header}
		// Without payments anybody can make the block from its header. Nobody has the other kind.
		twin.Time, twin.PaysetRoot = p.Time+1, pick(v.random, base.Digest{}, base.Digest{1})
		twin.EffectsRoot = pick(v.random, base.Digest{}, base.Digest{}, base.Digest{1})
		twin.Signature = sign(twin.Vote())
		twins.Proposals = append(twins.Proposals, twin)
	}
	for _, vote := range m.Votes {
		twin := &block.Vote{Ballot: v.contradict(l, vote.Ballot), Voter: vote.Voter, Credential: vote.Credential}
		twin.Signature = sign(twin)
		twins.Votes = append(twins.Votes, twin)
	}
	for _, peer := range l.net.Peers() {
		if v.random.IntN(2) == 0 {
			l.net.Send(peer, agreement.Self, twins)
		}
	}
}

// contradict returns another ballot of the same slot, for a rival block if there is one.
func (v *villain) contradict(l *life, b block.Ballot) block.Ballot {
	if b.Step >= 4 && b.Step.IsOrdinary() {
		b.Bit ^= 1
		return b
	}
	b.Value = l.history.rivalOf(b.Round, b.Value)
	if b.Step.IsOvertime() {
		b.Prev = b.Value
	}
	return b
}

// spoil returns what the villain answers in place of a true reply.
func (v *villain) spoil(l *life, request, reply []byte) ([]byte, error) {
	v.mu.Lock()
	withholds, lies, random := v.withholds && !v.poses, v.lies && !v.poses, branch(v.random)
	v.mu.Unlock()
	switch {
	case withholds:
		l.count(func(r *Report) { r.Withheld++ })
		sleep(l.ctx, pick(random, 0, time.Minute))
		return nil, errors.New("no")
	case !lies || len(reply) == 0:
		return reply, nil
	}
	l.count(func(r *Report) { r.BadReplies++ })
	if request[0] == wantChain && random.IntN(4) > 0 {
		return forgeChain(random, decodeChain(reply)).encode(), nil
	}
	at := random.IntN(len(reply))
	if random.IntN(4) == 0 {
		return reply[:at], nil
	}
	reply = slices.Clone(reply)
	reply[at] ^= 1 << random.IntN(8)
	return reply, nil
}

// forgeChain tells a lie that is well formed.
func forgeChain(random *rand.Rand, c chainReply) chainReply {
	lie := random.IntN(5)
	switch {
	case lie == 0:
		return chainReply{first: c.last + 1000, last: c.last + 2000} // It has pruned all that is wanted.
	case lie == 1 || len(c.chain) == 0:
		c.last += 1000
		return c
	}
	switch forged := &c.chain[random.IntN(len(c.chain))]; lie {
	case 2:
		forged.Certificate = forged.Certificate[:min(len(forged.Certificate), random.IntN(2))]
	case 3:
		forged.PaysetRoot[0]++
	default:
		for _, vote := range forged.Certificate {
			vote.Step = base.StepFinal
		}
	}
	return c
}
