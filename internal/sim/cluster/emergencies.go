package cluster

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// rotation is where a voter of the first host gets a new key, just before an emergency.
type rotation string

const (
	noRotation rotation = "none"
	sameHost   rotation = "same host"
	otherHost  rotation = "other host"
)

// damage is what befalls the disk of one host that stays.
type damage string

const (
	noDamage   damage = "none"
	oldCopy    damage = "old copy"    // It is restored from some rounds ago.
	latestCopy damage = "latest copy" // It is copied after its last vote, but its node cannot know that.
	keysLost   damage = "keys lost"
)

// interruption is what happens while the operators sign.
type interruption string

const (
	undisturbed interruption = "none"
	powerFails  interruption = "power cut"
	// halfSigned brings those who were left out back before the last operator has signed.
	halfSigned interruption = "half signed"
	// completeOnOne cuts the last operator off before they sign,
	// and brings the others together with those who were left out.
	completeOnOne interruption = "complete on one"
)

const (
	// leastSound is a share of keys that remember with which a restart of all is safe.
	leastSound = 0.33
	// unheardTime is enough for those who hear all votes to get a round ahead.
	unheardTime = 1500 * time.Millisecond
	// hearingTime is how long a signature may take to reach all peers.
	hearingTime = 3 * time.Second
	// reunionTime is how long nodes may take to find each other again, and to confirm a block.
	reunionTime = 40 * time.Second
)

// emergency is an outage after which some operators try to restart the network without the others.
// Those never restart too, which would make two ledgers.
type emergency struct {
	staying []*host // In the order in which they sign.
	// cutOff leaves the others running, with the villain. Otherwise they lose their power.
	cutOff bool
	// unheard, if it is set, picks the others' last letters that reach those who stay only after the outage.
	unheard      delay
	rotation     rotation
	damage       damage
	damaged      int // Of those who stay.
	interruption interruption
}

func (c *cluster) emergency(random *rand.Rand) { c.endure(random, c.drawEmergency(random)) }

// handOver is the emergency in which a signer's former key could give the old chain its quorum.
func (c *cluster) handOver(random *rand.Rand) {
	e := c.drawEmergency(random)
	e.staying, e.damaged = shuffled(random, c.honest)[:2], 0
	e.rotation, e.damage, e.interruption = sameHost, noDamage, completeOnOne
	c.endure(random, e)
}

// rollBack is the emergency in which a restored host is alone, and cannot learn what it has confirmed.
func (c *cluster) rollBack(random *rand.Rand) {
	e := c.drawEmergency(random)
	e.cutOff, e.damage = true, oldCopy
	c.endure(random, e)
}

func (c *cluster) drawEmergency(random *rand.Rand) emergency {
	fromStep := func(step base.Step) delay { return func(l letter) bool { return l.Step >= step } }
	e := emergency{
		staying:  c.drawStaying(random),
		cutOff:   random.IntN(3) > 0,
		unheard:  pick(random, nil, nil, fromStep(4), fromStep(5), isFinalVote),
		rotation: pick(random, noRotation, sameHost, sameHost, sameHost, otherHost),
		damage:   pick(random, noDamage, oldCopy, oldCopy, oldCopy, latestCopy, keysLost),
		interruption: pick(random, undisturbed, powerFails, halfSigned, halfSigned,
			completeOnOne, completeOnOne, completeOnOne),
	}
	// Several signers must often be whole, or few would get far enough to be interrupted.
	if len(e.staying) > 1 && random.IntN(2) == 0 {
		e.damage = noDamage
	}
	e.damaged = random.IntN(len(e.staying))
	return e
}

// drawStaying returns some hosts, and more if the villain would otherwise keep them from restarting.
// One is always left out.
func (c *cluster) drawStaying(random *rand.Rand) []*host {
	hosts := shuffled(random, c.honest)
	count := min(pick(random, 1, 2, 2, 2, 3), len(hosts)-1)
	for l := hosts[0].running.Load(); l != nil && count < len(hosts)-1 && !l.tolerates(c.votersOf(hosts[:count]...)); {
		count++
	}
	return hosts[:count]
}

// endure plays an emergency, and returns when the network is whole again.
func (c *cluster) endure(random *rand.Rand, e emergency) {
	victim := e.staying[e.damaged].running.Load()
	if victim == nil {
		return
	}
	copied := victim.backUp()
	if e.damage == oldCopy {
		later := c.history.round() + base.Round(1+random.IntN(4))
		c.await(stagePatience, func() bool { return c.history.round() >= later })
	}
	sleep(c.ctx, between(random, time.Millisecond, time.Second))
	c.rotateBefore(random, e)
	if !c.canRecover(except(c.honest, victim.host)) {
		e.damage = noDamage
	}
	if !c.canRecover(c.honest) {
		return
	}
	c.notes.Info("emergency", "first", e.staying[0].name, "staying", len(e.staying),
		"cut_off", e.cutOff, "unheard", e.unheard != nil,
		"rotation", e.rotation, "damage", e.damage, "of", victim.name, "interruption", e.interruption)
	owners := c.votersOf(victim.host)
	deliver := c.strike(e)
	if err := victim.suffer(e.damage, copied); err != nil {
		c.fail(fmt.Errorf("damaging a disk: %w", err))
	}
	c.bootAll(random, e.staying)
	var open *proposal
	if c.awaitStall(e.staying) {
		var bringing []*voter
		if e.damage == keysLost {
			bringing = c.bringKeys(victim.host, owners, e.staying)
		}
		open = c.restartAmong(random, e, bringing, deliver)
	}
	c.reunite(random)
	deliver()
	c.mendAfter(random, open)
}

// rotateBefore returns when the ledger has the new key, so that the former one votes through the look-back.
func (c *cluster) rotateBefore(random *rand.Rand, e emergency) {
	own, to := c.votersOn(e.staying[:1], health.Voting), e.staying[0]
	if e.rotation == noRotation || len(own) == 0 {
		return
	}
	if e.rotation == otherHost {
		to = pick(random, except(c.honest, to)...)
	}
	v := pick(random, own...)
	c.rotateTo(random, v, to)
	c.await(10*time.Second, func() bool { return !slices.Contains(c.votersOn(e.staying[:1], health.Voting), v) })
}

// canRecover reports whether the keys of some hosts would be enough to remember in a restart of all operators.
// Otherwise only giving payments up might end the emergency. It says nothing of the restart that they try first.
func (c *cluster) canRecover(intact []*host) bool {
	sound, up := c.votersOn(intact, health.Voting), lives(intact)
	if len(up) == 0 {
		return false
	}
	s := up[0].node.Status()
	return min(shareOf(s.Turnout, sound...), shareOf(s.Outlook.Turnout, sound...)) >= leastSound
}

// strike takes away those who are to be left out. It returns the way to deliver what was not heard of them.
func (c *cluster) strike(e emergency) (deliver func()) {
	var held *delay
	if e.unheard != nil {
		held = c.post.replace(nil, func(l letter) bool {
			return e.unheard(l) && slices.Contains(e.staying, l.to) && !slices.Contains(e.staying, l.from)
		})
		sleep(c.ctx, unheardTime)
	}
	if e.cutOff {
		c.cables.move(island, except(c.members, e.staying...)...)
	} else {
		vanish(except(c.honest, e.staying...)...)
	}
	return func() { c.post.replace(held, nil) }
}

// suffer ends a life with some damage to its disk, if there is any.
func (l *life) suffer(d damage, earlier backup) error {
	if d == noDamage {
		return nil
	}
	l.shutDown()
	l.mayLackKeys = true
	if d == keysLost {
		l.count(func(r *Report) { r.LostKeys++ })
		return l.loseKeys()
	}
	l.count(func(r *Report) { r.Restores++ })
	if d == oldCopy {
		return l.restore(earlier)
	}
	l.hasLatestCopy = true
	return l.restore(l.backUp())
}

// restartAmong has those who stay sign, as far as their nodes let them. It returns the restart if one was proposed.
func (c *cluster) restartAmong(random *rand.Rand, e emergency, bringing []*voter, deliver func()) *proposal {
	stay := slices.Concat(bringing, c.votersOn(e.staying, health.Voting, health.Waiting, health.Held))
	p, ok := c.proposeFor(e.staying[0], stay)
	if !ok {
		return nil
	}
	early, last := e.staying[:len(e.staying)-1], e.staying[len(e.staying)-1]
	switch {
	case e.interruption == powerFails:
		var cut sync.WaitGroup
		c.spawn(&cut, random, pick(random, e.staying...).losePower)
		sleep(c.ctx, time.Millisecond)
		c.endorseInAnyOrder(p, e.staying)
		cut.Wait()
	case e.interruption == undisturbed || len(early) == 0:
		c.endorseInAnyOrder(p, e.staying)
	case !c.endorse(p, early...):
	case e.interruption == halfSigned:
		c.count(func(r *Report) { r.Interrupted++ })
		return p
	default:
		c.count(func(r *Report) { r.Interrupted++ })
		sleep(c.ctx, hearingTime)
		c.cables.move(exile, last)
		c.endorse(p, last)
		c.cables.move(mainland, except(c.members, last)...)
		c.bootAll(random, c.members)
		deliver()
		sleep(c.ctx, reunionTime)
	}
	sleep(c.ctx, between(random, 10*time.Millisecond, 2*hearingTime))
	return p
}
