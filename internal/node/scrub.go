package node

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"golang.org/x/time/rate"

	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/node/config"
)

const (
	// A scrub reads scrubRate bytes a second, and is followed by a rest of scrubRests times its length, or of leastScrubRest.
	scrubRate, scrubRests, leastScrubRest = 16 << 20, 20, time.Minute
	// nearRounds is how far the rebuilt store may be behind when the node stops to swap them.
	nearRounds = 64
)

// scrub checks the store again and again. If it finds damage, it fetches the chain anew while the node goes on.
func (n *Node) scrub() error {
	limit := rate.NewLimiter(scrubRate, scrubRate)
	for {
		start := time.Now()
		damage := n.store.Scrub(n.ctx, func(bytes int) error { return limit.WaitN(n.ctx, min(bytes, scrubRate)) })
		if errors.Is(damage, store.ErrDamaged) && n.store.Err() == nil {
			n.log.Error("the store is damaged, and is being fetched again from peers", "error", damage)
			n.damage.Store(new(fmt.Sprintf("The %v. This node goes on, and is fetching the chain again from its peers.", damage)))
			err := n.rebuildBeside()
			if err == nil {
				return damage // Run does the rest.
			}
			n.damage.Store(new(fmt.Sprintf("The %v, and %v. This node stops if it has to read there: %s", damage, err, repairAdvice)))
		}
		select {
		case <-time.After(max(leastScrubRest, scrubRests*time.Since(start))):
		case <-n.ctx.Done():
			return nil
		}
	}
}

func (n *Node) goal() goal {
	tip := n.ledger.Final().Tip()
	return goal{config.TrustedBlock{Round: tip.Round, Hash: tip.Hash}, n.store.First() > 1}
}

func (n *Node) rebuildBeside() error {
	b := &rebuild{net: n.net, genesis: n.ledger.Genesis(), consents: n.restarts.Record.Follows, log: n.log, patience: repairPatience}
	for {
		to := n.goal()
		if err := n.options.withRepairStore(n.dir, n.log, func(s *store.Store) error { return b.run(n.ctx, s, to) }); err != nil || n.goal().Round <= to.Round+nearRounds {
			return cmp.Or(err, n.ctx.Err())
		}
	}
}
