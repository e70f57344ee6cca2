package cluster

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// standBy gives some voter a standby, which the other faults then put to use.
func (c *cluster) standBy(random *rand.Rand) {
	v := pick(random, c.voters...)
	others := slices.DeleteFunc(slices.Clone(c.honest), func(h *host) bool { return h.has(v, health.Voting) })
	if len(others) > 0 {
		c.standByOn(random, v, pick(random, others...))
	}
}

func (h *host) has(v *voter, states ...health.KeyState) bool {
	return slices.Contains(h.votersOn([]*host{h}, states...), v)
}

// standByOn reports whether a host has become a voter's standby. The ledger refuses that during a rotation.
func (c *cluster) standByOn(random *rand.Rand, v *voter, h *host) bool {
	l := h.running.Load()
	if l == nil || !rules.Nearest(l.node.Status().Version).Standbys || !v.rotating.CompareAndSwap(false, true) {
		return false
	}
	defer v.rotating.Store(false)
	key, err := l.newKey(v)
	if err != nil {
		return false // Rotations complain of what is wrong with that.
	}
	c.notes.Info("standby", "account", v.address, "on", h.name)
	x := c.registration(v, key.Public)
	x.Note = []byte(txn.NoteStandby)
	o := c.sign(v.account, x)
	c.send(random, o)
	if !c.poll(stagePatience, func() bool { return h.has(v, health.Standby) }) {
		return false
	}
	c.count(func(r *Report) { r.Standbys++ })
	return true
}

// failOver gives a voter whom the network can spare a standby, and takes their first host away.
func (c *cluster) failOver(random *rand.Rand) {
	if !c.awaitLatestRules() {
		return
	}
	c.mend(random)
	for _, first := range shuffled(random, c.honest) {
		own, rest := c.votersOf(first), lives(except(c.honest, first))
		if len(own) != 1 || len(rest) == 0 || !rest[0].canSpare(own) {
			continue
		}
		v, second := own[0], pick(random, rest...).host
		if !c.poll(patience, func() bool { return first.has(v, health.Voting) }) || !c.standByOn(random, v, second) {
			return
		}
		c.takeTurns(random, v, first, second, pick(random, 1, 1, 2, governance.MaxTakeovers))
		c.mend(random)
		return
	}
}

// takeTurns silences the host that votes for an account, so many times, and requires the other to take over.
// A host that is only cut off believes that it still votes, and may be back before the look-back has passed.
func (c *cluster) takeTurns(random *rand.Rand, v *voter, first, second *host, turns int) {
	for range turns {
		if l := second.running.Load(); l == nil || !l.canSpare(c.votersOf(first)) {
			return
		}
		cutOff, backEarly := random.IntN(2) == 0, random.IntN(2) == 0
		c.notes.Info("failover", "from", first.name, "to", second.name, "cut_off", cutOff, "back_early", backEarly)
		sleep(c.ctx, between(random, time.Millisecond, time.Second))
		if cutOff {
			c.cables.move(exile, first)
		} else {
			vanish(first)
		}
		c.requireOf(second, v, "does not take over", health.Waiting, health.Voting)
		if backEarly {
			c.reunite(random)
		}
		c.requireOf(second, v, "does not vote", health.Voting)
		c.reunite(random)
		c.requireOf(first, v, "does not become the standby", health.Standby)
		c.count(func(r *Report) { r.Takeovers++ })
		first, second = second, first
	}
}

func (c *cluster) requireOf(h *host, v *voter, otherwise string, states ...health.KeyState) {
	if !c.poll(patience, func() bool { return h.has(v, states...) }) {
		c.stalled(fmt.Sprintf("%s %s", h.name, otherwise))
	}
}
