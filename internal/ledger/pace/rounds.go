package pace

import "time"

// Rounds holds back the start of a round. The zero value does not.
type Rounds struct {
	BlockBytes    int
	before, began time.Time // The starts of the last two rounds.
	until         time.Time
	lull          time.Duration
}

// Proposed notes that a round has begun.
func (g *Rounds) Proposed(now time.Time) { g.before, g.began, g.until = g.began, now, time.Time{} }

// Ended notes that the round has ended, with a block of so many payments.
func (g *Rounds) Ended(now time.Time, payments int) {
	if payments > 1 && !g.began.IsZero() {
		took := min(now.Sub(g.began), maxGather)
		g.until, g.lull = g.began.Add(min(time.Duration(payments)*gatherPerPayment, gatherRounds*took, maxGather)), max(took/2, minLull)
	}
}

// Waiting reports whether Left may be more than zero, without its costly arguments.
func (g *Rounds) Waiting() bool { return !g.until.IsZero() }

// Left returns how much longer the pending payments should wait for others. Once it is zero, it stays so.
func (g *Rounds) Left(now, lastFromClient time.Time, pendingBytes int) time.Duration {
	until := g.until
	// Clients who stopped just before the last round may have payments that missed its block.
	if lulled := lastFromClient.Add(g.lull); lastFromClient.After(g.before) && lulled.Before(until) {
		until = lulled
	}
	// The pool must have room for as much again while that block is decided.
	if !now.Before(until) || pendingBytes >= g.BlockBytes/4*3 {
		g.until = time.Time{}
		return 0
	}
	return until.Sub(now)
}
