// Package replica ties the agreement machine to a host's keys and journal.
//
// The order of writes here is what makes a crash safe, so the node and the simulator share it:
//
//  1. A ballot and its votes are on the disk before its key is erased, so they can be sent again.
//  2. The key is erased on the disk before any vote leaves, so nothing else is ever signed with it.
//  3. A round's certificate is on the disk before its last key goes, so a host that can no longer
//     vote in a round can always leave it. The same order keeps a lock of overtime, and a gate's proof.
package replica

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

// Journal keeps what a host must remember about rounds that are not committed.
// Writes may be lost in a crash until Sync returns.
type Journal interface {
	SaveCertified(block.Certified) error
	SaveBallot(block.Ballot, []*block.Vote) error
	Sync() error
	// Load returns the certificates after a round in order of round, the last ballot, and recent votes.
	Load(after base.Round) ([]block.Certified, block.Ballot, []*block.Vote, error)
}

// Keyring holds the keys of a host's users.
type Keyring interface {
	// Propose returns the proposal of the best potential leader, or nil if there is none.
	// It starts from the parent's empty block, and calls fill just before it signs.
	Propose(l agreement.Lottery, parent *block.Tip, fill func(*block.Header)) (*block.Proposal, agreement.Seat, error)
	// Sign returns the votes of the users who are selected and still have the key.
	Sign(agreement.Lottery, block.Ballot) ([]*block.Vote, []agreement.Seat, error)
	// Erase returns once the disk can no longer sign for a slot or any earlier one.
	Erase(through base.Slot) error
	// Next returns the slot after the last one erased.
	Next() base.Slot
}

// Host is the network and the ledger. Its methods must not call the replica.
type Host interface {
	// CanAssemble reports whether Assemble would return at once. If not, the proposal is put off while
	// votes go on, and the host owes a Tick when it can.
	CanAssemble(parent *block.Tip) bool
	// Assemble chooses the transactions of a block on an applied parent, keeps them for Spread and
	// Check, and sets the header's time, payset root and checkpoint.
	Assemble(parent *block.Tip, h *block.Header)
	// Do starts any action other than Propose, Cast, Save and Erase.
	Do(agreement.Action)
}

// Replica is one host's part in agreement. It is for one goroutine at a time.
type Replica struct {
	machine *agreement.Machine
	journal Journal
	keys    Keyring
	host    Host
	// proposal is the step 1 that waits for the host, or nil.
	proposal *agreement.Propose
}

// Start resumes after the last committed block. The first event should be a Tick.
func Start(
	c agreement.Config, now agreement.Time, final *block.Tip, journal Journal, keys Keyring, host Host,
) (*Replica, error) {
	chain, last, votes, err := journal.Load(final.Round)
	if err != nil {
		return nil, fmt.Errorf("reading the journal: %w", err)
	}
	saved := agreement.Saved{Final: final, Chain: chain, Last: last, Votes: votes, Next: keys.Next()}
	r := &Replica{machine: agreement.New(c, now, saved), journal: journal, keys: keys, host: host}
	if last.Round > 0 {
		// These votes are about to be sent. The crash may have come before the erasure, or between
		// two keys' files, and then Next speaks only for the first.
		if err := r.wipe(last.Slot); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// Handle passes an event to the machine and carries out all that follows from it. After an
// error the disk cannot be trusted, and the host must stop.
func (r *Replica) Handle(now agreement.Time, e agreement.Event) error {
	// The queue ends because a round needs a Checked event, a timer or other hosts' votes.
	for queue := []agreement.Event{e}; len(queue) > 0; queue = queue[1:] {
		actions := r.machine.Handle(now, queue[0])
		// If a vote has been cast since it was put off, its key is gone, and nothing comes of it.
		if waiting := r.proposal; waiting != nil && waiting.Parent.Hash == r.machine.Status().Head.Hash {
			actions = append([]agreement.Action{*waiting}, actions...)
		}
		r.proposal = nil
		for _, action := range actions {
			answer, err := r.do(action)
			if err != nil {
				return err
			}
			if answer != nil {
				queue = append(queue, answer)
			}
		}
	}
	return nil
}

// Deadline returns when the next Tick is due.
func (r *Replica) Deadline() agreement.Time { return r.machine.Deadline() }

// Status returns where the machine stands.
func (r *Replica) Status() agreement.Status { return r.machine.Status() }

// Tentative returns the certified headers after the last Commit, for a peer who asks.
func (r *Replica) Tentative() []block.Certified { return r.machine.Tentative() }

func (r *Replica) do(action agreement.Action) (agreement.Event, error) {
	switch a := action.(type) {
	case agreement.Propose:
		return r.propose(a)
	case agreement.Cast:
		return r.cast(a)
	case agreement.Save:
		return nil, r.journal.SaveCertified(a.Certified)
	case agreement.Erase:
		return nil, r.erase(a.Through)
	}
	r.host.Do(action)
	return nil, nil
}

// propose keeps no journal: a proposal that is lost costs at most an empty block.
func (r *Replica) propose(a agreement.Propose) (agreement.Event, error) {
	if !r.host.CanAssemble(a.Parent) {
		r.proposal = &a
		return nil, nil
	}
	p, seat, err := r.keys.Propose(a.Lottery, a.Parent, func(h *block.Header) { r.host.Assemble(a.Parent, h) })
	if err != nil || p == nil {
		return nil, err
	}
	if err := r.erase(base.Slot{Round: p.Round, Step: base.StepPropose}); err != nil {
		return nil, err
	}
	return agreement.Proposed{Proposal: p, Seat: seat}, nil
}

// cast records the ballot even if nobody here is selected: rule 4 asks how far a user went, not where they won.
func (r *Replica) cast(a agreement.Cast) (agreement.Event, error) {
	votes, seats, err := r.keys.Sign(a.Lottery, a.Ballot)
	if err == nil {
		err = r.journal.SaveBallot(a.Ballot, votes)
	}
	if err == nil {
		err = r.erase(a.Through)
	}
	if err != nil || len(votes) == 0 {
		return nil, err
	}
	return agreement.Voted{Votes: votes, Seats: seats}, nil
}

func (r *Replica) erase(through base.Slot) error {
	if through.Before(r.keys.Next()) {
		return nil
	}
	return r.wipe(through)
}

func (r *Replica) wipe(through base.Slot) error {
	if err := r.journal.Sync(); err != nil {
		return fmt.Errorf("syncing the journal: %w", err)
	}
	if err := r.keys.Erase(through); err != nil {
		return fmt.Errorf("erasing the key of %s: %w", through, err)
	}
	return nil
}
