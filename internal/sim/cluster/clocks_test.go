package cluster

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/health"
)

const hold = holdSeconds * time.Second

func keyState(h *host) health.KeyState { return h.running.Load().node.Status().Keys[0].State }

func TestASlowClockDoesNotShortenAHold(t *testing.T) {
	for _, lag := range []time.Duration{5 * time.Minute, 2 * time.Hour} {
		r := mustRun(t, directed([]int{9, 1, 1, 1}, func(c *cluster, random *rand.Rand) {
			if err := restoreWithASlowClock(c, random, lag); err != nil {
				c.fail(fmt.Errorf("with a clock that is %s slow: %w", lag, err))
			}
		}))
		requireEvents(t, r, r.Payments > 0)
	}
}

// restoreWithASlowClock shows a restored host old blocks, which by its clock lie in the future, and in whose
// rounds its original has voted. They come from two hosts that were left behind, one after the other.
func restoreWithASlowClock(c *cluster, random *rand.Rand, lag time.Duration) error {
	restored, laggards := c.honest[1], c.honest[2:]
	advance := func() { c.catchUp(c.history.round()+10, restored) }

	old := restored.running.Load().backUp()
	for _, h := range laggards {
		advance()
		h.shutDown()
	}
	advance()
	restored.shutDown()
	if err := restored.restore(old); err != nil {
		return err
	}
	c.cables.move(island, c.honest[1:]...)
	restored.skew = base.Skew(-lag)
	restored.boot(random, nil)
	sleep(c.ctx, hold)
	for _, h := range laggards {
		h.boot(random, nil)
		c.catchUp(base.Round(h.confirmed.Load()), restored)
		sleep(c.ctx, time.Second)
		if got := keyState(restored); got != health.Held {
			return fmt.Errorf("after the old blocks of %s, the key is %s", h.name, got)
		}
	}
	c.reunite(random)
	if !c.poll(patience, func() bool { return keyState(restored) != health.Held }) || keyState(restored) == health.Stopped {
		return fmt.Errorf("after new blocks, the key is %s", keyState(restored))
	}
	return nil
}

func TestBlocksFromTheFutureEndNoHold(t *testing.T) {
	r := mustRun(t, directed([]int{9, 1}, func(c *cluster, random *rand.Rand) {
		for _, skew := range []time.Duration{24 * time.Hour, 0} { // Block time then stands still for a day.
			vanish(c.honest...)
			for _, h := range c.honest {
				h.skew = base.Skew(skew)
			}
			c.reunite(random)
			c.recover(random)
		}
		restored := c.honest[1]
		old := restored.running.Load().backUp()
		restored.shutDown()
		if err := restored.restore(old); err != nil {
			c.fail(err)
			return
		}
		restored.boot(random, nil)
		sleep(c.ctx, hold)
		c.catchUp(c.history.round()+10, restored)
		if got := keyState(restored); got != health.Held {
			c.fail(fmt.Errorf("the key is %s", got))
		}
	}))
	requireEvents(t, r, r.Payments > 0)
}
