package node

import "time"

// A round has a fixed cost, which under load is better shared among more payments. So after a
// block, the next round waits until the least of three times has passed since that one began.
const (
	gatherPerPayment = 200 * time.Microsecond
	// gatherRounds times the last round's length is short on a machine with time to spare.
	gatherRounds = 4
	maxGather    = 400 * time.Millisecond

	// The wait ends early once this node's clients have paused for half a round, and at least this long.
	minLull = 15 * time.Millisecond
)

// gatherer holds back the start of a round. The zero value does not.
type gatherer struct {
	blockBytes    int
	before, began time.Time // The starts of the last two rounds.
	until         time.Time
	lull          time.Duration
}

// proposed notes that a round has begun.
func (g *gatherer) proposed(now time.Time) { g.before, g.began, g.until = g.began, now, time.Time{} }

// ended notes that the round has ended, with a block of so many payments.
func (g *gatherer) ended(now time.Time, payments int) {
	if payments > 1 && !g.began.IsZero() {
		took := min(now.Sub(g.began), maxGather)
		g.until, g.lull = g.began.Add(min(time.Duration(payments)*gatherPerPayment, gatherRounds*took, maxGather)), max(took/2, minLull)
	}
}

// left returns how much longer the pending payments should wait for others. Once it is zero, it stays so.
func (g *gatherer) left(now, lastFromClient time.Time, pendingBytes int) time.Duration {
	until := g.until
	// Clients who stopped just before the last round may have payments that missed its block.
	if lulled := lastFromClient.Add(g.lull); lastFromClient.After(g.before) && lulled.Before(until) {
		until = lulled
	}
	// The pool must have room for as much again while that block is decided.
	if !now.Before(until) || pendingBytes >= g.blockBytes/4*3 {
		g.until = time.Time{}
		return 0
	}
	return until.Sub(now)
}
