package cluster

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve/health"
)

const hold = holdSeconds * time.Second

func keyState(h *host) health.KeyState { return h.running.Load().node.Status().Keys[0].State }

// slowRestore is a host that is restored with a slow clock, and then shown old blocks, in whose rounds its original
// has voted. They come from three hosts that were left behind, one after the other.
type slowRestore struct {
	lag time.Duration
	// liar has the first of the three tell the restored host's own time.
	liar bool
	// strangers has the restored host list none of them, but only a peer that is out of reach.
	strangers bool
	warning   string
}

func TestASlowClockDoesNotShortenAHold(t *testing.T) {
	for _, s := range []slowRestore{
		{lag: 2 * time.Hour, warning: "may last until this machine's clock"},
		{lag: 5 * time.Minute, liar: true, warning: "may last until this machine's clock"},
		{lag: 5 * time.Minute, strangers: true, warning: "over half of the peers in p2p.peers"},
	} {
		r := mustRun(t, directed([]int{20, 1, 1, 1, 1}, func(c *cluster, random *rand.Rand) {
			if err := s.play(c, random); err != nil {
				c.fail(fmt.Errorf("%+v: %w", s, err))
			}
		}))
		requireEvents(t, r, r.Payments > 0)
	}
}

func (s slowRestore) play(c *cluster, random *rand.Rand) error {
	restored, laggards := c.honest[1], c.honest[2:]
	advance := func() { c.catchUp(c.history.round()+6, restored) }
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
	restored.skew = base.Skew(-s.lag)
	if s.liar {
		laggards[0].skew = restored.skew
	}
	if peers := &restored.settings.P2P.Peers; s.strangers {
		*peers = (*peers)[:1]
	} else {
		*peers = (*peers)[1:]
	}
	c.cables.move(island, c.honest[1:]...)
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
	if said := strings.Join(restored.running.Load().node.Status().Warnings, "\n"); !strings.Contains(said, s.warning) {
		return fmt.Errorf("the status says only: %s", said)
	}
	c.reunite(random)
	if !c.poll(10*hold, func() bool { return keyState(restored) != health.Held }) || keyState(restored) == health.Stopped {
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
