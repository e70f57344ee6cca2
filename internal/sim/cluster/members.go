package cluster

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// watchedRounds is how long a host that is shut out is watched for news of the chain.
const watchedRounds = 12

// upsets are the faults that move no key, which would let its host in.
var upsets = []fault{
	(*cluster).partition, (*cluster).slowSpell, (*cluster).delayVotes,
	(*cluster).powerCut, (*cluster).blackout, (*cluster).reboot,
}

// turnOver has the authority replace a founder by a newcomer on the visitor's host, and undo that, all amid faults.
// It leaves the founders as the members, of whom one vouches for the visitor.
func (c *cluster) turnOver(random *rand.Rand) {
	key, i := sig.NewKey(drawSeed(random)), random.IntN(len(c.voters))
	newcomer, guest := &voter{account: account{base.Address(key.Public()), key}}, c.visitor
	founder, home := c.voters[i], c.honest[i]
	stayers := except(c.honest, home)
	ticketOf := func(v *voter) []member.Ticket { return []member.Ticket{member.NewTicket(guest.identity, v.address)} }

	guest.boot(random, nil)
	c.requireShutOut(guest, health.NotVouchedFor, 0, c.honest)

	admission := member.Order{Verb: member.Admit, Name: "newcomer", Tickets: ticketOf(newcomer)}
	changes := []func(){
		func() { c.expel(random, founder, home, stayers) },
		func() {
			c.catchUp(c.decree(random, c.authority, newcomer, admission), guest)
			c.registerOn(random, newcomer, guest)
		},
	}
	for _, change := range shuffled(random, changes) {
		change()
	}

	// The founder's voting key gets their node in, and the newcomer's no longer does.
	c.catchUp(c.decree(random, c.authority, founder, member.Order{Verb: member.Admit}), c.honest...)
	c.registerOn(random, founder, home)
	// Vouched for again, it stays in when later faults take that key away.
	ticket := member.NewTicket(home.identity, founder.address)
	c.decree(random, founder.account, founder, member.Order{Verb: member.Vouch, Tickets: []member.Ticket{ticket}})
	c.expel(random, newcomer, guest, c.honest)
	c.decree(random, founder.account, founder, member.Order{Verb: member.Vouch, Tickets: ticketOf(founder)})
	c.catchUp(c.history.round(), guest)
	guest.shutDown()
	c.mend(random)
	c.count(func(r *Report) { r.Turnovers++ })
}

// expel removes a member, whose host may read on through the look-back, but no further.
func (c *cluster) expel(random *rand.Rand, v *voter, h *host, stayers []*host) {
	end := c.decree(random, c.authority, v, member.Order{Verb: member.Remove}) + c.Lookback
	if !c.catchUp(end, stayers...) {
		return
	}
	// A node may be some rounds ahead of its last final block, by which its door goes.
	var last base.Round
	for _, l := range lives(stayers) {
		last = max(last, l.headRound()+1, l.node.Status().Final+1)
	}
	c.amidFaults(random, func() {})
	c.requireShutOut(h, health.ShutOut, last, stayers)
}

// requireShutOut requires a host to be told why it is refused, and to get no block past a round, while others go on.
func (c *cluster) requireShutOut(h *host, why health.Admission, last base.Round, others []*host) {
	if !c.catchUp(max(last, c.history.round())+watchedRounds, others...) {
		return
	}
	l := h.running.Load()
	if !c.poll(patience, func() bool { return l.node.Status().Admission == why }) {
		c.stalled(fmt.Sprintf("%s is not told that it is %s", h.name, why))
	}
	if s := l.node.Status(); max(s.Final, l.headRound()) > last || s.Peers > 0 {
		c.fail(fmt.Errorf("%s is %s since round %d, but has %d peers and the block of round %d",
			h.name, why, last, s.Peers, max(s.Final, l.headRound())))
	}
}

// amidFaults starts some work while a few faults overlap, and returns when all have ended.
func (c *cluster) amidFaults(random *rand.Rand, work func()) {
	var running sync.WaitGroup
	for _, upset := range shuffled(random, upsets)[:1+random.IntN(3)] {
		c.spawn(&running, random, func(random *rand.Rand) {
			if sleep(c.ctx, between(random, time.Millisecond, time.Second)) {
				upset(c, random)
			}
		})
	}
	work()
	running.Wait()
}

// decree has an order about an account confirmed amid faults, and returns its round.
func (c *cluster) decree(random *rand.Rand, from account, about *voter, o member.Order) (round base.Round) {
	c.notes.Info("order", "verb", o.Verb, "about", about.address)
	x := c.draft(from, about.address, base.Coin)
	x.Note = o.Note()
	c.amidFaults(random, func() { round = c.insist(from, x) })
	return round
}

// insist offers a transaction to all founders until it is confirmed, and returns its round.
func (c *cluster) insist(from account, x txn.Transaction) base.Round {
	x.LastValid += 2 * droughtRounds
	o := c.sign(from, x)
	confirmed := c.poll(2*patience, func() bool {
		offer(o, c.honest)
		return c.history.roundOf(o.payment) > 0
	})
	if !confirmed {
		c.stalled(fmt.Sprintf("the transaction with the note %q is not confirmed", x.Note))
	}
	return c.history.roundOf(o.payment)
}

// registerOn gives a voter a new key on a host, and requires that it comes to vote.
func (c *cluster) registerOn(random *rand.Rand, v *voter, h *host) {
	var key health.Key
	made := c.poll(patience, func() bool {
		var err error
		key, err = h.running.Load().newKey(v)
		return err == nil
	})
	if !made {
		c.stalled(h.name + " makes no key")
		return
	}
	c.amidFaults(random, func() { c.insist(v.account, c.registration(v, key.Public)) })
	votes := func(k health.Key) bool { return k.Public == key.Public && k.State == health.Voting }
	if !c.poll(patience, func() bool { return slices.ContainsFunc(h.running.Load().node.Status().Keys, votes) }) {
		c.stalled(h.name + " does not vote")
	}
}
