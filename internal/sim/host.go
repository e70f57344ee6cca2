package sim

import (
	"errors"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/replica"
	"github.com/allot-ledger/allot/internal/sim/keys"
)

// maxClockOffset bounds how far a host's clock is from virtual time.
const maxClockOffset = Time(maxDuration)

var errPowerCut = errors.New("the power is cut")

// life counts a host's starts.
type life uint32

// host is a node without its sockets and files. It is its replica's Host, Keyring, Journal and Ledger.
type host struct {
	*world
	id         int
	users      keys.Span
	spares     []keys.Span // The users whose spare keys it holds.
	neighbours []*host
	lazy       bool

	// What is on its disk.
	keys    keys.Disk
	journal journal
	ledger  ledger

	// What a crash loses.
	replica  *replica.Replica // Nil while it is down.
	ring     replica.Keyring
	life     life
	upSince  Time
	offset   Time
	tickAt   Time
	head     *node
	fetching *fetch
	lastAsk  int
	castAt   Time
	unsent   *unsent

	outages    int  // The faults that keep it down.
	asleep     bool // It is lazy and off duty.
	fuse       int  // If positive, the power fails at this many calls from now.
	cut        bool
	uplinkFree Time
	audit      audit
}

func (h *host) peer() agreement.Peer { return agreement.Peer(h.id + 1) }

func (h *host) isUp() bool { return h.replica != nil }

// start boots the host from its disk, unless something keeps it down.
func (h *host) start() {
	if h.isUp() || h.outages > 0 || h.asleep {
		return
	}
	h.life++
	h.cut, h.fuse, h.upSince, h.tickAt, h.fetching = false, 0, h.now, agreement.Never, nil
	h.offset, h.head = h.dice.between(0, maxClockOffset), h.ledger.last()
	h.note('s', h, block.Ballot{})
	config := h.config
	config.Ledger = h
	var err error
	h.unsent = nil
	if h.ring, err = h.keys.Open(); err == nil {
		h.replica, err = replica.Start(config, h.now+h.offset, h.head.asTip(), h, h, h)
	}
	if err != nil {
		h.fail(BrokenContract, "host %d cannot start: %v", h.id, err)
		return
	}
	h.handle(agreement.Tick{})
	for _, n := range h.neighbours {
		h.join(n)
	}
	h.planRest()
}

// stop ends a life. Whatever was not synced may be lost.
func (h *host) stop() {
	if h.isUp() {
		h.note('x', h, block.Ballot{})
		h.replica = nil
		h.journal.crash(h.dice)
		h.ledger.crash()
	}
}

// power is called before each thing that a replica does to the world, so a crash can fall between any two.
func (h *host) power() error {
	if h.fuse > 0 {
		h.fuse--
		h.cut = h.fuse == 0
	}
	if h.cut {
		return errPowerCut
	}
	return nil
}

// later runs do after a delay, if the host lives that long.
func (h *host) later(delay Time, do func()) {
	life := h.life
	h.after(delay, func() {
		if h.isUp() && h.life == life {
			do()
		}
	})
}

func (h *host) handle(e agreement.Event) {
	if !h.isUp() || h.over {
		return
	}
	if err := h.replica.Handle(h.now+h.offset, e); h.cut {
		h.stop()
	} else if err != nil {
		h.fail(BrokenContract, "host %d: %v", h.id, err)
	} else {
		h.setAlarm()
	}
}

func (h *host) deadline() Time {
	if d := h.replica.Deadline(); d != agreement.Never {
		return d - h.offset
	}
	return agreement.Never
}

// setAlarm keeps one alarm at or before the deadline. Deadlines mostly move later, so few alarms are needed.
func (h *host) setAlarm() {
	due := h.deadline()
	if due >= h.tickAt {
		return
	}
	h.tickAt = due
	h.later(due-h.now, func() {
		if h.tickAt != due {
			return
		}
		h.tickAt = agreement.Never
		if h.deadline() > h.now {
			h.setAlarm()
			return
		}
		h.adversary.beforeTimeout(h)
		h.handle(agreement.Tick{})
	})
}

// Do implements replica.Host.
func (h *host) Do(action agreement.Action) {
	if h.power() != nil || h.over {
		return
	}
	switch a := action.(type) {
	case agreement.Relay:
		if a.From == agreement.Self {
			h.spoke(a.Message)
		}
		h.gossip(a.From, a.Message)
	case agreement.Send:
		h.checkSent(a.Message)
		h.send(a.To, a.Message)
	case agreement.Spread:
		h.spread(h.blockOf(a.Header))
	case agreement.Check:
		h.fetch(a)
	case agreement.Ask:
		h.ask(a)
	case agreement.Head:
		h.moveHead(a.Tip)
	case agreement.Commit:
		h.commit(a)
	case agreement.Reject:
		if h.hostAt(a.Peer) != nil || a.Peer == agreement.Self {
			h.fail(HonestPeerRejected, "host %d rejects honest host %d: %v", h.id, a.Peer-1, a.Reason)
		}
		h.result.Rejected++
	case agreement.Halt:
		h.conflict(h, h.blockOf(&a.Ours.Header), h.blockOf(&a.Theirs.Header))
	}
}

// spoke lets the checks and the adversary see a host's own message, before anyone else does.
func (h *host) spoke(msg agreement.Message) {
	h.checkSent(msg)
	h.adversary.hear(h, msg)
	if len(msg.Votes) > 0 {
		first := msg.Votes[0]
		h.recordStep(first.Slot, weigh(h.contestOf(&first.Ballot).lottery.CheckVotes(msg.Votes)))
		h.recordOvertime(first.Slot)
		h.spring(first.Step)
	}
}

// Propose implements replica.Keyring.
func (h *host) Propose(
	l agreement.Lottery, parent *block.Tip, fill func(*block.Header),
) (*block.Proposal, agreement.Seat, error) {
	h.contestOn(h.chain.nodes[parent.Hash])
	p, seat, err := h.ring.Propose(l, parent, fill)
	if p == nil || h.adversary.took(keys.UserOf(p.Proposer)) {
		return nil, agreement.Seat{}, err
	}
	h.note('p', h, block.Ballot{Value: h.blockOf(&p.Header).hash})
	h.recordStep(base.Slot{Round: p.Round, Step: base.StepPropose}, seat.Weight)
	return p, seat, err
}

// Sign implements replica.Keyring. Users whom the adversary has corrupted no longer vote here.
func (h *host) Sign(l agreement.Lottery, b block.Ballot) ([]*block.Vote, []agreement.Seat, error) {
	votes, seats, err := h.ring.Sign(l, b)
	for i := len(votes) - 1; i >= 0; i-- {
		if h.adversary.took(keys.UserOf(votes[i].Voter)) {
			votes, seats = slices.Delete(votes, i, i+1), slices.Delete(seats, i, i+1)
		}
	}
	h.castAt = h.now
	h.note('v', h, b)
	h.unsent = &unsent{b, signed{votes, seats}}
	return votes, seats, err
}

// unsent is a ballot that is signed, but that a crash could still keep from ever leaving.
type unsent struct {
	ballot block.Ballot
	signed
}

// Erase implements replica.Keyring. Only then may votes leave, so only then does the adversary see them.
func (h *host) Erase(through base.Slot) error {
	err := h.ring.Erase(through)
	if cast := h.unsent; err == nil && cast != nil && !through.Before(cast.ballot.Slot) {
		h.unsent = nil
		h.adversary.watchCast(h, cast.ballot, cast.signed)
	}
	return err
}

// Next implements replica.Keyring.
func (h *host) Next() base.Slot { return h.ring.Next() }
