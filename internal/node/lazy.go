package node

import (
	"fmt"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/consensus/duty"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	// maxDuties and maxDutyRounds bound one reply. A round costs about a millisecond for each key.
	maxDuties, maxDutyRounds = 10_000, 10_000
	usualDutyRounds          = 1000
	// minRest is the shortest absence that is worth reconnecting for.
	minRest = time.Second
)

// dutiesIn draws the node's keys for a round that is no later than duty.Known.
func (n *Node) dutiesIn(draws lotteries, r base.Round) ([]duty.Duty, error) {
	seeding, err := n.store.Header(n.params.SeedRound(r))
	if err != nil {
		return nil, err
	}
	// A round that the ledger has long left has no table, and no duties either.
	lottery := draws.network.Lottery(stakeTable{n.ledger.Stakes(n.ledger.Final().Tip().Hash, r)}, seeding.Seed)
	return duty.In(n.params, lottery, r, n.keyInfo()), nil
}

func (n *Node) serveDuties(w http.ResponseWriter, r *http.Request) error {
	rounds, err := web.QueryValue(r, "rounds", usualDutyRounds, web.ParseNumber[base.Round])
	if err != nil {
		return err
	}
	if rounds < 1 || rounds > maxDutyRounds {
		return web.Errorf(http.StatusBadRequest, "duties are listed for 1 to %d rounds", maxDutyRounds)
	}
	final, draws := n.ledger.Final().Round(), newLotteries(n.ledger, n.engine)
	list := duty.List{First: final + 1, Last: final, Known: duty.Known(n.params, final), Duties: []duty.Duty{}}
	for ; list.Last < min(list.Known, final+rounds) && len(list.Duties) < maxDuties && r.Context().Err() == nil; list.Last++ {
		found, err := n.dutiesIn(draws, list.Last+1)
		if err != nil {
			return err
		}
		list.Duties = append(list.Duties, found...)
	}
	return web.WriteJSON(w, list)
}

// checkLazy refuses to be lazy where no duty is ever known early enough.
func (n *Node) checkLazy() error {
	least := base.Round(1)
	for duty.Absence(n.params.Pace, 0, least+1) < minRest {
		least++
	}
	if n.config.Voting.Lazy && n.params.Notice < least {
		return fmt.Errorf("voting.lazy needs a genesis with a notice of at least %d rounds, since rounds can come in a burst; this one has %d", least, n.params.Notice)
	}
	return nil
}

// beLazy disconnects whenever the network is seen to be healthy and the next duty is far off.
// After each absence it stays until it has seen a round end again, so a stall keeps it connected.
func (n *Node) beLazy() error {
	draws, next := newLotteries(n.ledger, n.engine), base.Round(0) // No round between the final one and next has a duty.
	var returned time.Time
	for n.ledger.Wait(n.ctx, n.ledger.Final().Round()) == nil {
		// A change may quicken the pace by which the rest is reckoned.
		if n.Ready() != nil || n.ledger.Final().Agenda().Scheduled.Round != 0 {
			continue
		}
		final, pace := n.ledger.Final().Round(), n.ledger.Params().Pace
		for next = max(next, final+1); next <= duty.Known(n.params, final) && duty.Absence(pace, final, next) < duty.MaxAbsence; next++ {
			if found, err := n.dutiesIn(draws, next); err != nil {
				return err
			} else if len(found) > 0 {
				break
			}
		}
		seen, at := n.witnessed()
		rest := time.Until(at.Add(duty.Absence(pace, seen, next)))
		if rest < minRest || at.Before(returned) || n.loop.standing.Load().Late || n.outbox.waiting() {
			continue
		}
		n.log.Info("resting", "round", final, "no_duty_before", next, "for", rest.Round(time.Millisecond))
		n.rest(rest)
		returned = time.Now()
	}
	return nil
}

// rest ends early if a client sends a payment, which would otherwise wait for the node's return.
func (n *Node) rest(d time.Duration) {
	n.resting.Store(true)
	n.net.Pause()
	for end := time.Now().Add(d); time.Now().Before(end) && n.ctx.Err() == nil && !n.outbox.waiting(); {
		time.Sleep(min(tendInterval, time.Until(end)))
	}
	n.net.Resume()
	n.resting.Store(false)
}

// waiting reports whether a payment from a client of this node is not final yet.
func (o *outbox) waiting() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return len(o.fresh)+len(o.probes) > 0
}
