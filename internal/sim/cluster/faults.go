package cluster

import (
	"math"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
)

// between draws a time whose logarithm is uniform, so that most are short and a few very long.
func between(random *rand.Rand, least, most time.Duration) time.Duration {
	return time.Duration(float64(least) * math.Pow(float64(most)/float64(least), random.Float64()))
}

func (c *cluster) outage(random *rand.Rand) time.Duration {
	return between(random, 300*time.Millisecond, c.LongestOutage)
}

// fault returns when it has ended.
type fault func(*cluster, *rand.Rand)

// faults are dealt like cards, so that a short run meets every kind. Some are in the deck twice.
var faults = []fault{
	(*cluster).partition, (*cluster).slowSpell, (*cluster).delayVotes, (*cluster).delayVotes, (*cluster).delayVotes,
	(*cluster).powerCut, (*cluster).blackout, (*cluster).reboot,
	(*cluster).rotate, (*cluster).rejoin, (*cluster).visit, (*cluster).vote, (*cluster).standBy,
}

// storm runs a few faults that overlap, and returns when all have ended.
func (c *cluster) storm(random *rand.Rand) {
	var running sync.WaitGroup
	for range 1 + random.IntN(4) {
		if len(c.deck) == 0 {
			c.deck = random.Perm(len(faults))
		}
		next := faults[c.deck[0]]
		c.deck = c.deck[1:]
		c.spawn(&running, random, func(random *rand.Rand) {
			if sleep(c.ctx, between(random, 10*time.Millisecond, c.LongestOutage/12)) {
				next(c, random)
			}
		})
	}
	running.Wait()
}

// partition splits the hosts in two. One in four lets traffic through one way.
func (c *cluster) partition(random *rand.Rand) {
	span, oneWay, sides := c.outage(random), random.IntN(4) == 0, 1+random.IntN(1<<len(c.members)-2)
	c.notes.Info("partition", "sides", sides, "one_way", oneWay, "for", span)
	c.count(func(r *Report) { r.Partitions++ })
	for i, from := range c.hosts {
		for j, to := range c.hosts {
			if a, b := sides>>i&1, sides>>j&1; a < b || a > b && !oneWay {
				c.cables.disturb(route{from.ip, to.ip}, span, span)
			}
		}
	}
	sleep(c.ctx, span)
}

// slowSpell gives each route a delay of its own, which may be many times λ.
func (c *cluster) slowSpell(random *rand.Rand) {
	span := c.outage(random)
	c.notes.Info("slow spell", "for", span)
	c.count(func(r *Report) { r.SlowSpells++ })
	for _, from := range c.hosts {
		for _, to := range c.hosts {
			c.cables.disturb(route{from.ip, to.ip}, between(random, 50*time.Millisecond, 4*time.Second), span)
		}
	}
	sleep(c.ctx, span)
}

// delayVotes holds back the messages of chosen steps, which is what makes forks and overtime.
func (c *cluster) delayVotes(random *rand.Rand) {
	span, salt, lucky, kind := c.outage(random), random.Uint64(), pick(random, c.members...), random.IntN(4)
	c.notes.Info("delay of votes", "kind", kind, "lucky", lucky.name, "for", span)
	c.count(func(r *Report) { r.Delays++ })
	unlucky := func(l letter) bool {
		return rand.NewPCG(salt+uint64(l.to.ip.As4()[3]), uint64(l.Round)<<32^uint64(l.Step)).Uint64()%3 == 0
	}
	// One host certifies the proposed block, and the others the empty one.
	splits := func(l letter) bool { return l.to != lucky && (l.Step == 4 || l.Step == 5) || l.Step == base.StepFinal }
	d := c.post.replace(nil, []delay{
		isFinalVote, unlucky, splits,
		func(l letter) bool { return splits(l) || l.Step.IsOvertime() && unlucky(l) },
	}[kind])
	sleep(c.ctx, span)
	c.post.replace(d, nil)
}

func isFinalVote(l letter) bool { return l.Step == base.StepFinal }

// claim gives a fault a host to itself, unless another has it.
func (h *host) claim(fault func()) {
	if h.claimed.CompareAndSwap(false, true) {
		defer h.claimed.Store(false)
		fault()
	}
}

func (c *cluster) powerCut(random *rand.Rand) { pick(random, c.members...).losePower(random) }

// blackout cuts the power of all members within a round or two.
func (c *cluster) blackout(random *rand.Rand) {
	var cuts sync.WaitGroup
	for _, h := range c.members {
		c.spawn(&cuts, random, h.losePower)
	}
	cuts.Wait()
}

// losePower cuts the power at one of the next writes, and at times again while the node starts.
func (h *host) losePower(random *rand.Rand) {
	h.claim(func() {
		l := h.running.Load()
		if l == nil {
			return
		}
		l.disk.fuse.Store(1 + random.Int64N(60))
		sleep(l.ctx, 2*time.Second)
		l.cutPower()
		h.notes.Info("power cut", "of", h.name)
		h.shutDown()
		sleep(h.ctx, h.outage(random)/4)
		if random.IntN(4) == 0 {
			l = h.powerOn(random)
			l.disk.fuse.Store(1 + random.Int64N(40))
			if n, err := l.options().Open(h.dir, h.settings, l.log); err != nil {
				l.complain(err)
			} else {
				l.cutPower()
				_ = n.Close() // Its disk is thrown away.
			}
			l.end()
		}
		h.boot(random, nil)
	})
}

func (c *cluster) reboot(random *rand.Rand) {
	h := pick(random, c.members...)
	h.claim(func() {
		c.notes.Info("reboot", "of", h.name)
		c.count(func(r *Report) { r.Reboots++ })
		h.shutDown()
		sleep(c.ctx, c.outage(random)/4)
		h.boot(random, nil)
	})
}
