package cluster

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/serve/health"
)

func TestTwoHostsTakeTurnsUntilTheLedgerEndsIt(t *testing.T) {
	r := mustRun(t, directed([]int{1, 1, 8}, func(c *cluster, random *rand.Rand) {
		v, first, second := c.voters[0], c.honest[0], c.honest[1]
		c.standByOn(random, v, second)
		c.takeTurns(random, v, first, second, governance.MaxTakeovers)
		vanish(first)
		c.pollRounds(3*governance.AnswerRounds, func() bool { return !second.has(v, health.Standby) })
		warns := func(warning string) bool { return strings.Contains(warning, "have taken turns 4 times") }
		if s := second.running.Load().node.Status(); !second.has(v, health.Standby) || !slices.ContainsFunc(s.Warnings, warns) {
			c.fail(fmt.Errorf("after the last turn, the standby has %+v and warns of %q", s.Keys, s.Warnings))
		}
		c.reunite(random)
	}))
	requireEvents(t, r, r.Takeovers == governance.MaxTakeovers)
}

// The time is virtual, so this holds the rules to their pace whatever the machine.
func TestAStandbyVotesWithin90SecondsOnAnIdleNetworkWithTheDefaults(t *testing.T) {
	for name, before := range map[string]func(*cluster, *rand.Rand){
		"at once": func(c *cluster, random *rand.Rand) { c.standByOn(random, c.voters[0], c.honest[1]) },
		"after false alarms": func(c *cluster, random *rand.Rand) {
			c.standByOn(random, c.voters[0], c.honest[1])
			// The first host answers each claim, but its votes and blocks are lost.
			held := c.post.replace(nil, func(l letter) bool { return l.from == c.honest[0] })
			// Idle rounds take five seconds, and each false alarm adds a few.
			before := c.history.round()
			sleep(c.ctx, 2*time.Minute)
			if c.history.round() > before+2*24 {
				c.fail(fmt.Errorf("false alarms have made %d rounds of 24", c.history.round()-before))
			}
			vanish(c.honest[0])
			c.post.replace(held, nil)
		},
		"after a rotation": func(c *cluster, random *rand.Rand) {
			c.rotateTo(random, c.voters[0], c.honest[0])
			c.requireOf(c.honest[0], c.voters[0], "does not rotate", health.Retiring)
			c.poll(patience, func() bool { return c.standByOn(random, c.voters[0], c.honest[1]) })
		},
	} {
		t.Run(name, func(t *testing.T) {
			var took time.Duration
			s := directed([]int{1, 1, 3}, func(c *cluster, random *rand.Rand) {
				v, first, second := c.voters[0], c.honest[0], c.honest[1]
				before(c, random)
				if !second.has(v, health.Standby) {
					c.fail(errors.New("there is no standby"))
				}
				vanish(first)
				start := time.Now()
				c.requireOf(second, v, "does not vote", health.Voting)
				took = time.Since(start)
				before := c.history.round()
				sleep(c.ctx, time.Minute)
				if c.history.round() > before+15 {
					c.fail(errors.New("the network does not go back to idling"))
				}
				c.reunite(random)
			})
			s.Idle, s.Latency = true, 20*time.Millisecond
			mustRun(t, s)
			t.Log(took)
			if took > 90*time.Second {
				t.Fatalf("it took %s", took)
			}
		})
	}
}

// Only the answer to the claim shows the first host: it leads no block, and is not absent for long enough to say so.
func TestAStandbyThatCannotHearTheFirstHostTakesNothingOver(t *testing.T) {
	s := directed([]int{1, 1, 8}, func(c *cluster, random *rand.Rand) {
		v, first, second := c.voters[0], c.honest[0], c.honest[1]
		c.standByOn(random, v, second)
		held := c.post.replace(nil, func(l letter) bool { return l.from == first })
		if c.poll(20*time.Second, func() bool { return !second.has(v, health.Standby) }) {
			c.fail(errors.New("the standby has taken over from a host that answers"))
		}
		c.post.replace(held, nil)
	})
	s.Absence = 1000
	mustRun(t, s)
}

func TestAStandbyTakesOverAfterTheOthersHaveRestarted(t *testing.T) {
	r := mustRun(t, directed([]int{2, 3}, func(c *cluster, random *rand.Rand) {
		v, first, second := c.voters[0], c.honest[0], c.honest[1]
		c.standByOn(random, v, second)
		vanish(first)
		c.awaitStall(c.honest[1:])
		if p, ok := c.proposeFor(second, c.voters[1:]); ok {
			c.endorse(p, second)
		}
		c.requireOf(second, v, "does not vote", health.Voting)
		c.reunite(random)
		c.requireOf(first, v, "does not become the standby", health.Standby)
	}))
	requireEvents(t, r, r.Relaunches == 1 && r.Rotations == 0)
}

// The first to sign must not count the voter whose standby it has as one who forgets.
func TestAStandbyDoesNotSpeakForItsAccountInARestart(t *testing.T) {
	r := mustRun(t, directed([]int{1, 1, 2}, func(c *cluster, random *rand.Rand) {
		c.standByOn(random, c.voters[1], c.honest[0])
		c.endure(random, emergency{staying: c.honest[:2], rotation: noRotation, damage: noDamage, interruption: undisturbed})
	}))
	requireEvents(t, r, r.Standbys == 1 && r.Relaunches == 1 && r.Refusals == 0)
}

// A takeover makes the first key the standby, with whatever rounds it has left.
func TestTheStatusSaysThatAStandbyHasExpired(t *testing.T) {
	const life = 200
	mustRun(t, directed([]int{1, 1, 8}, func(c *cluster, random *rand.Rand) {
		v, first, second := c.voters[0], c.honest[0], c.honest[1]
		l := first.running.Load()
		key, err := client.Post[health.Key](l.ctx, l.client, fmt.Sprintf("/allot/v1/keys/%s?rounds=%d", v.address, life))
		if err != nil {
			c.fail(err)
		}
		c.send(random, c.sign(v.account, c.registration(v, key.Public)))
		c.pollRounds(8, func() bool { return false })
		c.standByOn(random, v, second)
		c.takeTurns(random, v, first, second, 1)
		c.pollRounds(life, func() bool { return c.history.round() > key.Public.Last })
		s := second.running.Load().node.Status()
		hasStandby := func(listed health.Voter) bool { return listed.Standby }
		warns := func(warning string) bool { return strings.Contains(warning, "has expired, so it cannot take over") }
		if slices.ContainsFunc(s.Voters, hasStandby) || !slices.ContainsFunc(s.Warnings, warns) {
			c.fail(fmt.Errorf("the status lists %+v and warns of %q", s.Voters, s.Warnings))
		}
	}))
}
