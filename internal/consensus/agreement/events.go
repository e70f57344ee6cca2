package agreement

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
)

// Peer is the caller's handle for a neighbour. Real peers are positive.
type Peer int32

const (
	// Self is this host.
	Self Peer = 0
	// Everyone stands for all neighbours.
	Everyone Peer = -1
	// Anyone stands for one neighbour, and another the next time.
	Anyone Peer = -2
)

// Message is what hosts tell each other, paysets aside.
type Message struct {
	Chain     []block.Certified // Oldest first.
	Proposals []*block.Proposal
	Votes     []*block.Vote
}

// IsEmpty reports whether m says nothing.
func (m Message) IsEmpty() bool { return len(m.Chain)+len(m.Proposals)+len(m.Votes) == 0 }

// Event is something that happened to a host.
type Event interface{ event() }

type (
	// Tick says that time has passed. It is due at Machine.Deadline.
	Tick struct{}

	// Pending says that payments wait on top of the last Head.
	Pending struct{}

	// Joined says that a neighbour has connected.
	Joined struct{ Peer Peer }

	// Retimed brings the parameters after a final block has changed them. Those by which votes are judged never change.
	Retimed struct{ Params genesis.Params }

	// Received brings a message that nobody has verified.
	Received struct {
		From Peer
		Message
	}

	// Checked answers Check. A valid block is applied to the ledger, and a valid proposal is on the disk too.
	Checked struct {
		Header block.Header
		Valid  bool
	}

	// Proposed answers Propose if a user of this host is a potential leader.
	Proposed struct {
		Proposal *block.Proposal
		Seat     Seat
	}

	// Voted answers Cast with the votes of this host's users who are selected.
	Voted struct {
		Votes []*block.Vote
		Seats []Seat
	}
)

func (Tick) event()     {}
func (Pending) event()  {}
func (Joined) event()   {}
func (Retimed) event()  {}
func (Received) event() {}
func (Checked) event()  {}
func (Proposed) event() {}
func (Voted) event()    {}

// Action is something that a host must do.
type Action interface{ action() }

// Actions on the keys and the journal. Package replica carries them out.
type (
	// Propose asks for a block on Parent, which is applied, from this host's best potential leader.
	Propose struct {
		Parent  *block.Tip
		Lottery Lottery
	}

	// Cast asks each selected user to sign a ballot, and to give up the keys through a slot before it leaves.
	Cast struct {
		Ballot  block.Ballot
		Lottery Lottery
		Through base.Slot
	}

	// Save asks that a certificate outlive a crash once any later key is erased.
	// It may replace the block's earlier one.
	Save struct{ block.Certified }

	// Erase gives up the keys of a slot and all earlier ones.
	Erase struct{ Through base.Slot }
)

// Actions on the network and the ledger.
type (
	// Relay gossips verified messages on. From is Self for this host's own.
	Relay struct {
		From Peer
		Message
	}

	// Send hands messages to a neighbour, or to Everyone, even if they were gossiped before.
	Send struct {
		To Peer
		Message
	}

	// Spread offers the neighbours the payset of the best proposal so far.
	Spread struct{ Header *block.Header }

	// Check asks the host to obtain a block whose parent is applied, validate it and store it.
	// It is repeated while unanswered, and the next Check for another block may displace it.
	Check struct {
		Round base.Round
		Hash  base.Digest
		// Header is nil if only votes have named the block.
		Header *block.Header
		// From is who sent the proposal. It is Anyone for a certified block.
		From Peer
	}

	// Ask wants every certified header that a peer has after a round, as Received chains.
	Ask struct {
		Peer  Peer
		After base.Round
	}

	// Head names the last applied block of the preferred branch.
	Head struct{ Tip *block.Tip }

	// Commit hands over the next final block, which is applied.
	Commit struct {
		Hash base.Digest
		block.Certified
	}

	// Reject reports a peer who sent what no honest host would.
	Reject struct {
		Peer   Peer
		Reason error
	}

	// Halt reports two final blocks of which neither follows from the other. The machine does nothing more.
	Halt struct{ Ours, Theirs block.Certified }
)

func (Propose) action() {}
func (Cast) action()    {}
func (Save) action()    {}
func (Erase) action()   {}
func (Relay) action()   {}
func (Send) action()    {}
func (Spread) action()  {}
func (Check) action()   {}
func (Ask) action()     {}
func (Head) action()    {}
func (Commit) action()  {}
func (Reject) action()  {}
func (Halt) action()    {}
