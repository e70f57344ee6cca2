// Package pace decides how long a transaction waits for company. Verifying, gossiping and agreeing each
// have a fixed cost, which under load is better shared. So a transaction may wait three times: for a
// batch of signatures, for a batch of gossip, and for its round. A lone transaction never does.
//
// Safety rests on none of this. How fast rounds may follow each other is agreement's own affair.
package pace

import "time"

// A batch of signatures waits for as many callers as are to be expected. Four nodes then carry about a
// sixth more single payments.
const (
	// batchTransactions is the size from which a larger batch saves little.
	batchTransactions = 128
	// largestBatch is the size at which one that waits for a core takes no more callers.
	largestBatch = 1024
	// programWeight is how many transactions a member of a group with programs counts as. Such groups are
	// evaluated in turn, so callers who leave one batch together only queue again, while a core is idle.
	programWeight = 8
	// maxBatchWait is the longest that a batch waits for more callers.
	maxBatchWait = 4 * time.Millisecond
	// quiet is the pause after which a caller is taken to be alone.
	quiet = 20 * time.Millisecond
	// patience is the number of vain waits in a row after which fewer callers are expected.
	// On a busy machine one may be late and yet come.
	patience = 3
	// calm is the time after that before more are expected again.
	calm = 500 * time.Millisecond
)

// After a batch of transactions is gossiped, the next waits. A lone transaction thus leaves at once, and
// under load peers get batches that are cheap to verify. Each of the two rules lets four nodes carry
// about a fifth more single payments.
const (
	lingerPerTransaction = 500 * time.Microsecond
	maxLinger            = 80 * time.Millisecond

	// A slow machine is saturated at a rate that fills no such batch. So the wait also grows while
	// signatures take more than one part in busyParts of the time, until it gathers fullBatch transactions.
	busyParts     = 4
	fullBatch     = 512
	maxBusyLinger = 300 * time.Millisecond

	// Clients have paused when they send nothing for one part in lullParts of the wait.
	lullParts = 4
)

// After a block, the next round waits until the least of three times has passed since that one began.
// Four nodes then carry half as much again, and twenty on two cores far more.
const (
	gatherPerTransaction = 200 * time.Microsecond
	// gatherRounds times the last round's length is short on a machine with time to spare.
	gatherRounds = 4
	maxGather    = 400 * time.Millisecond
	// While signatures take more than one part in saturatedParts of the time, each round takes
	// the processor from transactions. Then only gatherRounds and maxSaturatedGather bound the wait.
	saturatedParts     = 2
	maxSaturatedGather = 2 * time.Second

	// The wait ends early once this node's clients have paused for half a round. No pause shorter than
	// minLull ends this wait, or a batch's.
	minLull = 15 * time.Millisecond
)
