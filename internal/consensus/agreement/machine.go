package agreement

import (
	"math"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
)

// Time is a reading of the host's own monotonic clock. Hosts need not agree on it.
type Time = time.Duration

// Never is the deadline of a machine that waits only for events.
const Never Time = math.MaxInt64

// bottom is the paper's ⊥.
var bottom base.Digest

// Machine is one host's state in the protocol.
type Machine struct {
	Config
	tree
	round     round
	overtime  *overtime    // Of the head's round, if there is any.
	prompt    base.Round   // The last round that became final without overtime.
	next      base.Slot    // The earliest slot in which this host may still vote (rule 5).
	restored  block.Ballot // The last ballot before a restart.
	forgotten base.Round   // The round in which the keys were further into overtime than the journal, or 0.
	pace      pace
	held      heldMessages
	recovery  recovery
	halted    bool

	now, deadline Time
	actions       []Action
}

// New returns a machine that goes on from what a host saved. Its first event should be a Tick.
func New(c Config, now Time, saved Saved) *Machine {
	m := &Machine{
		Config:   c,
		tree:     newTree(saved.Final),
		next:     saved.Next,
		restored: saved.Last,
		now:      now,
		deadline: now,
	}
	if saved.Last.Round > 0 && !saved.Last.Before(m.next) {
		m.next = saved.Last.Next()
	}
	// Keys that are further into overtime than the journal: the store was lost or is a backup, so it may lack a lock.
	if s := m.next; s.Step.IsOvertime() && s.Step > base.StepOvertime &&
		saved.Last.Next().Before(s) && saved.Final.Round < s.Round {
		m.forgotten = s.Round
		m.next = base.EndOf(s.Round).Next()
	}
	m.prompt = saved.Final.Round
	m.pace = newPace(c.Params, now)
	m.recovery.askAt = Never
	m.held.restore(Message{Chain: saved.Chain, Votes: saved.Votes})
	m.enter()
	m.round.urgent = true
	return m
}

// Handle takes one event and returns what the host must do, in order.
func (m *Machine) Handle(now Time, e Event) []Action {
	m.now, m.deadline, m.actions = now, Never, nil
	if m.halted {
		return nil
	}
	m.releaseHeld()
	switch e := e.(type) {
	case Pending:
		m.pace.pending = true
	case Retimed:
		m.Params, m.pace = e.Params, m.pace.retimed(e.Params, now)
	case Joined:
		m.greet(e.Peer)
	case Received:
		m.receive(e.From, e.Message)
	case Checked:
		m.checked(e)
	case Proposed:
		m.proposed(e)
	case Voted:
		m.voted(e)
	}
	m.releaseHeld()
	if !m.halted {
		m.follow()
		m.play()
		m.recover()
	}
	return m.actions
}

// Deadline returns when the machine next wants a Tick.
func (m *Machine) Deadline() Time { return m.deadline }

// Status is where a machine stands.
type Status struct {
	// Slot is the step that it waits to vote in; step 0 means that the round has not started.
	// In overtime it is a step of the gate's round.
	base.Slot
	Head  *block.Tip // The last certified block of the preferred branch.
	Final base.Round // The last round known to be final, even if its payset has not arrived.
	// Late is set once the round, or the wait for what it needs to start, has outlasted any good round.
	Late bool
	// Following is set while the last final block has rules without gates. The host neither proposes nor votes.
	Following bool
	// MayLackLock is set while the head is not final, and is of a round whose overtime the journal has forgotten.
	MayLackLock bool
}

// Status returns where the machine stands.
func (m *Machine) Status() Status {
	r, current := m.current()
	s := Status{
		Slot:        base.Slot{Round: m.round.number},
		Head:        m.head.Tip,
		Final:       m.final.Round,
		Late:        current.resends > 0,
		Following:   m.isFollowing(),
		MayLackLock: m.head != m.final && m.head.Round == m.forgotten,
	}
	if current.started {
		s.Slot = base.Slot{Round: r, Step: current.step}
	}
	return s
}

// Tentative returns the certified headers of the preferred branch after the last Commit, oldest first.
func (m *Machine) Tentative() []block.Certified {
	chain := make([]block.Certified, m.head.Round-m.committed.Round)
	for l := m.head; l != m.committed; l = l.parent {
		chain[l.Round-m.committed.Round-1] = l.certified()
	}
	return chain
}

func (m *Machine) receive(from Peer, msg Message) {
	m.receiveChain(from, msg.Chain)
	for _, p := range msg.Proposals {
		m.receiveProposal(from, p)
	}
	m.receiveVotes(from, msg.Votes)
}

func (m *Machine) do(a Action) {
	if !m.halted {
		m.actions = append(m.actions, a)
	}
}

// reached reports whether it is t yet, and if not, asks for a Tick then.
func (m *Machine) reached(t Time) bool {
	if m.now < t {
		m.deadline = min(m.deadline, t)
	}
	return m.now >= t
}

func (m *Machine) isProtocol1() bool { return m.Params.Protocol == genesis.Protocol1 }
