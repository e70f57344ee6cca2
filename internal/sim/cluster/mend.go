package cluster

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/serve/health"
)

// mend has the operators of a network without faults do what their nodes ask for,
// and requires that it brings every voter back.
func (c *cluster) mend(random *rand.Rand) { c.mendAfter(random, nil) }

// mendAfter is mend after a restart that may be half signed.
func (c *cluster) mendAfter(random *rand.Rand, open *proposal) {
	isReady := func(l *life) bool { return l.node.Ready() == nil }
	seen, since := c.history.round(), time.Now()
	whole := c.poll(patience, func() bool {
		if every(c.honest, isReady)() {
			return c.renewKeys(random)
		}
		if now := c.history.round(); now > seen {
			seen, since = now, time.Now()
		}
		if time.Since(since) >= reunionTime && every(c.honest, (*life).isStalled)() {
			open = c.endStall(open)
			since = time.Now()
		}
		return false
	})
	if !whole {
		c.stalled("the operators cannot bring all voters back")
	}
	for _, h := range c.honest {
		h.hasLatestCopy, h.mayLackKeys = false, false
	}
}

// renewKeys rotates the keys that are lost, evicted or pledged in vain,
// and reports whether none is left to do or to wait for.
func (c *cluster) renewKeys(random *rand.Rand) bool {
	back := c.votersOn(c.honest, health.Voting, health.Waiting)
	held := c.votersOn(c.honest, health.Held, health.Suspended)
	for _, v := range c.voters {
		if !slices.Contains(back, v) && !slices.Contains(held, v) {
			c.rotateTo(random, v, c.homeOf(v))
		}
	}
	lost := slices.ContainsFunc(c.honest, func(h *host) bool { return h.mayLackKeys })
	if lost || len(c.votersOn(c.honest, health.Pledged)) > 0 {
		// A lost or pledged key may be in a table of the look-back, and stall the network there.
		back = c.votersOn(c.honest, health.Voting)
	}
	return len(back) == len(c.voters) && len(held) == 0
}

// homeOf returns a host that has a key which the voter may have used last, or else their first.
func (c *cluster) homeOf(v *voter) *host {
	for _, state := range []health.KeyState{health.Retiring, health.Pledged, health.Held} {
		for _, h := range c.honest {
			if slices.Contains(c.votersOn([]*host{h}, state), v) {
				return h
			}
		}
	}
	return c.honest[slices.Index(c.voters, v)]
}

// endStall tries the mildest means that is left, and returns the restart that is open then.
func (c *cluster) endStall(open *proposal) *proposal {
	if c.resumeLatestCopies() {
		return open
	}
	isPledged := len(c.votersOn(c.honest, health.Pledged)) > 0
	if open != nil && isPledged && c.history.round() < open.round {
		c.notes.Info("the operators finish a restart")
		c.endorseInAnyOrder(open, c.honest)
		return nil
	}
	return c.restartWithAll()
}

// resumeLatestCopies reports whether it has resumed any.
// An old copy is never resumed: its original may have voted in this round.
func (c *cluster) resumeLatestCopies() (resumed bool) {
	for _, l := range lives(c.honest) {
		if !l.hasLatestCopy || len(c.votersOn([]*host{l.host}, health.Held)) == 0 {
			continue
		}
		err := l.resume() // The node refuses beside an open restart that the original may have signed.
		c.notes.Info("resume", "on", l.name, "error", err)
		if err == nil {
			c.count(func(r *Report) { r.Resumes++ })
			resumed = true
		}
	}
	return resumed
}

// ableVoters have a key that votes now, and the latest one, which signs a restart.
func (c *cluster) ableVoters() []*voter {
	waiting := c.votersOn(c.honest, health.Waiting)
	rotating := slices.DeleteFunc(c.votersOn(c.honest, health.Retiring), func(v *voter) bool {
		return !slices.Contains(waiting, v)
	})
	return append(c.votersOn(c.honest, health.Voting), rotating...)
}

// restartWithAll leaves out only the villain, and brings new keys for the voters whose own cannot vote.
// If all can, nothing excuses the stall, and a restart would hide it.
func (c *cluster) restartWithAll() *proposal {
	up, able := lives(c.honest), c.ableVoters()
	if len(up) == 0 {
		return nil
	}
	turnout := up[0].node.Status().Turnout
	unable := slices.DeleteFunc(slices.Clone(c.voters), func(v *voter) bool { return slices.Contains(able, v) })
	if shareOf(turnout, unable...) == 0 {
		return nil
	}
	for _, v := range unable {
		c.bringKeys(c.homeOf(v), []*voter{v}, c.honest)
	}
	p, ok := c.proposeFor(c.honest[0], c.voters)
	if ok {
		c.endorseInAnyOrder(p, c.honest)
	}
	return p
}
