package pace

import "time"

// Gossip spaces out the outbox's batches.
type Gossip struct {
	last      time.Time
	verifying time.Duration
}

// NewGossip returns the pace of an outbox that starts now.
func NewGossip() *Gossip { return &Gossip{last: time.Now()} }

// Rest waits after a batch of so many transactions, given all the time yet spent on signatures.
// A signal on rush ends it.
func (p *Gossip) Rest(batch int, verifying time.Duration, lastFromClient func() time.Time, rush <-chan struct{}) {
	rest(p.linger(time.Now(), batch, verifying), lastFromClient, rush)
}

// rest ends early once clients pause, so that the last transactions of a burst catch its block.
func rest(longest time.Duration, lastFromClient func() time.Time, rush <-chan struct{}) {
	end, lull := time.Now().Add(longest), max(longest/lullParts, minLull)
	for wait := min(longest, lull); wait > 0; wait = min(time.Until(end), lull-time.Since(lastFromClient())) {
		select {
		case <-time.After(wait):
		case <-rush:
			return
		}
	}
}

// linger returns the wait after a batch of so many transactions, given all the time yet spent on signatures.
func (p *Gossip) linger(now time.Time, transactions int, verifying time.Duration) time.Duration {
	// The spell is capped so that a long pause cannot overflow the product.
	spell, busy, count := min(now.Sub(p.last), time.Hour), verifying-p.verifying, time.Duration(transactions)
	p.last, p.verifying = now, verifying
	if transactions <= 1 {
		return count * lingerPerTransaction
	}
	return max(min(count*lingerPerTransaction, maxLinger), min(busy*busyParts, spell*fullBatch/count, maxBusyLinger))
}
