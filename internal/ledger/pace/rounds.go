package pace

import "time"

// Rounds holds back the start of a round. The zero value does not.
type Rounds struct {
	BlockBytes    int
	before, began time.Time // The starts of the last two rounds.
	until         time.Time
	lull          time.Duration
	ended         time.Time     // Of the last round,
	verifying     time.Duration // and the time that signatures had taken by then.
}

// Proposed notes that a round has begun.
func (g *Rounds) Proposed(now time.Time) { g.before, g.began, g.until = g.began, now, time.Time{} }

// Ended notes that the round has ended, with a block of so many transactions,
// given all the time yet spent on signatures.
func (g *Rounds) Ended(now time.Time, transactions int, verifying time.Duration) {
	saturated := (verifying-g.verifying)*saturatedParts > now.Sub(g.ended)
	g.ended, g.verifying = now, verifying
	if transactions <= 1 || g.began.IsZero() {
		return
	}
	longest := min(time.Duration(transactions)*gatherPerTransaction, maxGather)
	if saturated {
		longest = maxSaturatedGather
	}
	took := min(now.Sub(g.began), max(longest, maxGather))
	g.until, g.lull = g.began.Add(min(gatherRounds*took, longest)), max(took/2, minLull)
}

// Waiting reports whether Left may be more than zero, without its costly arguments.
func (g *Rounds) Waiting() bool { return !g.until.IsZero() }

// Left returns how much longer the pending transactions should wait for others. Once it is zero, it stays so.
func (g *Rounds) Left(now, lastFromClient time.Time, pendingBytes int) time.Duration {
	until := g.until
	// Clients who stopped just before the last round may have transactions that missed its block.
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
