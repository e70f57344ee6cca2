package model

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
)

// A run ends soon after these, so that it fits the model's variables.
const (
	lastStep     base.Step     = 16
	lastOvertime base.Overtime = 6
)

// event names an entry as replay.pml does.
type event string

// entry is one message to replay.pml, which says what the numbers mean.
type entry struct {
	event   event
	h, b, x int
}

// trace is what the hosts of one run did, sorted by round and stage as the model wants it.
type trace struct {
	world  *world
	rounds []*round         // From round 1.
	last   [hosts]base.Slot // Of each host's last vote.
	final  [hosts]base.Round
	// locks are those that a host has heard of during the current event. The trace puts them as late
	// as it can, since it does not see whether they came before the host took its floor.
	locks [hosts][]lock

	step     base.Step // The furthest ordinary step, and overtime round, in any entry.
	overtime base.Overtime
}

type lock struct {
	block *block.Tip
	rank  base.Overtime
}

type round struct {
	blocks                     []*block.Tip
	ordinary, overtime, claims []entry
	entered                    [hosts]base.Overtime
}

func (t *trace) isFull() bool { return t.step >= lastStep || t.overtime >= lastOvertime }

func (t *trace) round(r base.Round) *round {
	for base.Round(len(t.rounds)) < r {
		t.rounds = append(t.rounds, new(round))
	}
	return t.rounds[r-1]
}

// index returns a block's number in its round. The first mention gives it one, and its ancestors too.
func (t *trace) index(b *block.Tip) int {
	if b.Round == 0 {
		return 0
	}
	r := t.round(b.Round)
	if !slices.Contains(r.blocks, b) {
		r.blocks = append(r.blocks, b)
		t.index(t.world.blocks[b.Prev])
	}
	return slices.Index(r.blocks, b)
}

func (t *trace) voted(h hostID, b *block.Tip, ballot block.Ballot) {
	// Sorting would hide this, and the model rests on it.
	if !t.last[h].Before(ballot.Slot) {
		t.world.t.Fatalf("host %d votes in %s after %s", h, ballot.Slot, t.last[h])
	}
	t.last[h] = ballot.Slot
	r := t.round(b.Round)
	if n, phase := ballot.Step.Overtime(); n > 0 {
		t.enter(h, r, n)
		switch phase {
		case base.Lock:
			r.overtime = append(r.overtime, entry{"Lock", int(h), t.index(b), int(n)})
		case base.Finalize:
			t.flushLocks(h)
			r.overtime = append(r.overtime, entry{"Finalize", int(h), t.index(b), int(n)})
		}
		return
	}
	e := entry{"VoteFinal", int(h), t.index(b), 0}
	if ballot.Step != base.StepFinal {
		e.event, e.x = "Pass", int(ballot.Step)
		if certifies(ballot) {
			e.event = "Vote"
		}
		t.step = max(t.step, ballot.Step)
	}
	r.ordinary = append(r.ordinary, e)
}

func (t *trace) enter(h hostID, r *round, n base.Overtime) {
	if n > r.entered[h] {
		r.entered[h], t.overtime = n, max(t.overtime, n)
		r.overtime = append(r.overtime, entry{"Enter", int(h), 0, int(n)})
	}
}

func (t *trace) heard(h hostID, b *block.Tip, certificate base.Step) {
	if n, phase := certificate.Overtime(); phase == base.Lock {
		t.locks[h] = append(t.locks[h], lock{b, n})
	}
}

func (t *trace) flushLocks(h hostID) {
	for _, l := range t.locks[h] {
		r := t.round(l.block.Round)
		r.overtime = append(r.overtime, entry{"Hear", int(h), t.index(l.block), int(l.rank)})
	}
	t.locks[h] = nil
}

// stands notes a host's step and its last final block, after an event.
func (t *trace) stands(h hostID, slot base.Slot, final *block.Tip) {
	if n, _ := slot.Step.Overtime(); n > 0 {
		t.enter(h, t.round(slot.Round), n)
	}
	t.flushLocks(h)
	// After a restart a host falls back on its last commit, which may be final only through a later block.
	if final.Round > t.final[h] {
		t.final[h] = final.Round
		t.claimFinal(final)
	}
}

// claimFinal notes that a host takes a block to be final.
func (t *trace) claimFinal(b *block.Tip) {
	if r, e := t.round(b.Round), (entry{"Final", 0, t.index(b), 0}); !slices.Contains(r.claims, e) {
		r.claims = append(r.claims, e)
	}
}

// crashed notes a crash in each overtime that the host may still play.
func (t *trace) crashed(h hostID, committed base.Round) {
	for _, r := range t.rounds[committed:] {
		if len(r.overtime) > 0 {
			r.entered[h], r.overtime = 0, append(r.overtime, entry{"Crash", int(h), 0, 0})
		}
	}
}

// entries returns the whole run.
func (t *trace) entries() []entry {
	all := []entry{{event: "Start"}}
	for _, r := range t.rounds {
		for i, b := range r.blocks {
			parent := t.world.blocks[b.Prev]
			all = append(all, entry{"Child", t.index(parent), i, int(t.world.tableFor(b.Round, parent))})
		}
		all = append(all, r.ordinary...)
		if len(r.overtime) > 0 {
			all = append(append(all, entry{event: "Overtime"}), r.overtime...)
		}
		all = append(append(all, r.claims...), entry{event: "EndRound"})
	}
	return all
}
