package node

import "time"

// After a batch of payments is gossiped, the next waits. A lone payment thus leaves at once, and
// under load peers get batches that are cheap to verify.
const (
	lingerPerPayment = 500 * time.Microsecond
	maxLinger        = 80 * time.Millisecond

	// A slow machine is saturated at a rate that fills no such batch. So the wait also grows while
	// signatures take more than one part in busyParts of the time, until it gathers fullBatch payments.
	busyParts     = 4
	fullBatch     = 512
	maxBusyLinger = 300 * time.Millisecond

	// Clients have paused when they send nothing for one part in lullParts of the wait.
	lullParts = 4
)

// pacer spaces out the outbox's batches.
type pacer struct {
	last      time.Time
	verifying time.Duration
}

// linger returns the wait after a batch of so many payments, given all the time yet spent on signatures.
func (p *pacer) linger(now time.Time, payments int, verifying time.Duration) time.Duration {
	// The spell is capped so that a long pause cannot overflow the product.
	spell, busy, count := min(now.Sub(p.last), time.Hour), verifying-p.verifying, time.Duration(payments)
	p.last, p.verifying = now, verifying
	if payments <= 1 {
		return count * lingerPerPayment
	}
	return max(min(count*lingerPerPayment, maxLinger), min(busy*busyParts, spell*fullBatch/count, maxBusyLinger))
}
