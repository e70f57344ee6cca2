package cluster

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// emergencyOf returns a scenario in which the first so many hosts stay.
func emergencyOf(stakes []int, staying int, e emergency) Scenario {
	return directed(stakes, func(c *cluster, random *rand.Rand) {
		e.staying = c.honest[:staying]
		c.endure(random, e)
	})
}

// scripts/node-soak --reverts requires this to fail if only the key that signs is pledged.
func TestAFormerKeyKeepsThePledge(t *testing.T) {
	s := emergencyOf([]int{1, 1, 2}, 2, emergency{cutOff: true, rotation: sameHost, damage: noDamage, interruption: completeOnOne})
	s.Lookback = 20
	r := mustRun(t, s)
	requireEvents(t, r, r.Rotations == 1 && r.Interrupted == 1 && r.Relaunches == 1)
}

// scripts/node-soak --reverts requires this to fail if a held key counts as one that remembers.
func TestAnOldCopyCannotRestartAlone(t *testing.T) {
	r := mustRun(t, emergencyOf([]int{1, 1}, 1, emergency{rotation: noRotation, damage: oldCopy, interruption: undisturbed}))
	requireEvents(t, r, r.Restores == 1 && r.Refusals == 1 && r.Relaunches == 1 && r.Resumes == 0)
}

func TestTheLatestCopyIsResumed(t *testing.T) {
	r := mustRun(t, emergencyOf([]int{1, 1}, 1, emergency{rotation: noRotation, damage: latestCopy, interruption: undisturbed}))
	requireEvents(t, r, r.Refusals == 1 && r.Resumes == 1 && r.Relaunches == 0)
}

func TestARestartReplacesALostKeyThroughAPowerCut(t *testing.T) {
	r := mustRun(t, emergencyOf([]int{1, 2, 2}, 2, emergency{rotation: noRotation, damage: keysLost, interruption: powerFails}))
	requireEvents(t, r, r.LostKeys == 1 && r.PowerCuts > 1 && r.Relaunches == 1)
}

func TestAHalfSignedRestartIsFinishedOrAbandoned(t *testing.T) {
	e := emergency{cutOff: true, rotation: noRotation, damage: noDamage, interruption: halfSigned}
	r := mustRun(t, emergencyOf([]int{2, 1, 2}, 2, e))
	requireEvents(t, r, r.Interrupted == 1 && r.Relaunches == 1 && r.Abandoned == 0)
	r = mustRun(t, emergencyOf([]int{1, 2, 2}, 2, e))
	requireEvents(t, r, r.Interrupted == 1 && r.Relaunches == 0 && r.Abandoned == 1)
}

func TestOfTwoRestartsTheLighterStops(t *testing.T) {
	r := mustRun(t, directed([]int{3, 2}, secede))
	requireEvents(t, r, r.Relaunches == 1)
}

func TestAMinorityThatRestartsStopsNobodyElse(t *testing.T) {
	r := mustRun(t, directed([]int{4, 1}, secede))
	requireEvents(t, r, r.Relaunches == 0)
}

// secede has the second of two hosts restart alone whatever that drops, and the first too if it has stalled.
// When they meet only the second may stop. Its operator then moves to the other ledger, as the status says.
func secede(c *cluster, random *rand.Rand) {
	heavy, light := c.honest[0], c.honest[1]
	c.cables.move(island, light)
	light.shutDown()
	light.astray = true
	light.boot(random, nil)
	if c.awaitStall(c.honest[:1]) {
		if p, ok := c.proposeFor(heavy, c.voters[:1]); ok {
			c.endorse(p, heavy)
		}
	}
	if err := meetAfterSecession(c, light); err != nil {
		c.fail(err)
		return
	}
	light.shutDown()
	light.astray = false
	if err := errors.Join(light.format(), os.Remove(light.dir.ConsentFile())); err != nil {
		c.fail(err)
	}
	c.reunite(random)
	c.mend(random)
}

func meetAfterSecession(c *cluster, light *host) error {
	l := light.running.Load()
	c.awaitStall([]*host{light})
	p, ok := c.proposeFor(light, c.voters[1:])
	if !ok {
		return errors.New("the lighter side plans no restart")
	}
	if _, err := client.Post[health.Restart](l.ctx, l.client, p.path()+"&give_up=true"); err != nil {
		return err
	}
	if !c.poll(patience, func() bool { return l.node.Ready() == nil }) {
		return errors.New("the lighter side makes no block of its own")
	}
	c.cables.move(mainland, light)
	if !c.poll(reunionTime, func() bool { return l.node.Status().Condition == health.Disputed }) {
		return fmt.Errorf("the lighter side says: %s", l.node.Status().Summary)
	}
	sleep(c.ctx, time.Second) // For blocks that were on their way to the disk.
	stopped, others := l.node.Status().Final, c.history.round()
	sleep(c.ctx, 2*compareTime)
	if l.node.Status().Final != stopped || l.node.Ready() == nil {
		return errors.New("the lighter side goes on")
	}
	if s := c.honest[0].running.Load().node.Status(); s.Condition != health.Ready || s.Final <= others {
		return fmt.Errorf("the heavier side says: %s", s.Summary)
	}
	return nil
}

// compareTime is how often a restarted node looks for other ledgers.
const compareTime = 5 * time.Second
