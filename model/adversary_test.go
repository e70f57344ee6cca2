package model

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

// The adversary owns the network and the clocks, and may forge any votes that certify nothing.
// No real one can, but the model claims that finality does not depend on them, and it makes forks common.

const sweepsPerRun = 150

// mood is which certificates the adversary shows.
type mood uint8

const (
	silent  mood = iota // None, so rounds fork.
	random              // Now and then a recent one, so hosts disagree.
	helpful             // The newest, so the run goes on.
)

// run moves each host in turn, which keeps them close enough in step to make certificates.
func (w *world) run() {
	for sweep := 0; sweep < sweepsPerRun && !w.trace.isFull(); sweep++ {
		if sweep%6 == 0 {
			w.mood = pick(w, []mood{silent, random, random, helpful})
		}
		w.bit = block.Bit(w.rand.IntN(2))
		for _, i := range w.rand.Perm(hosts) {
			w.move(w.hosts[i])
		}
	}
}

func (w *world) chance(percent int) bool { return w.rand.IntN(100) < percent }

func (w *world) move(h *host) {
	slot, mood := h.replica.Status().Slot, w.mood
	n, phase := slot.Step.Overtime()
	if n > 3 || n == 0 && slot.Step > 10 {
		mood = helpful
	} else if mood == silent && (n > 0 || slot.Step > 8) {
		mood = random
	}
	if made := len(w.certificates); made > 0 && mood == helpful {
		w.reveal(h, w.certificates[made-1])
	} else if made > 0 && mood == random && w.chance(60) {
		w.reveal(h, pick(w, w.certificates[max(0, made-3):]))
	}
	if w.chance(4) {
		h.restart()
	}
	if w.chance(80) {
		h.answerChecks()
	}
	if h.replica.Status().Slot != slot || (w.leads(h) || mood == helpful && phase == base.Finalize) && w.chance(90) {
		return
	}
	w.steer(h, mood)
	if h.replica.Status().Slot == slot {
		h.now += 1000 * w.params.VoteDelay.Duration()
		h.handle(agreement.Tick{})
	}
}

// leads reports whether a host is ahead of the others of its table, or has no keys for its round.
func (w *world) leads(h *host) bool {
	status := h.replica.Status()
	return w.tableFor(status.Round, status.Head) != h.id.table() || !slices.ContainsFunc(w.hosts[:], func(other *host) bool {
		return other != h && other.id.table() == h.id.table() && !other.replica.Status().Before(status.Slot)
	})
}

func pick[T any](w *world, among []T) T { return among[w.rand.IntN(len(among))] }

// reveal shows a host a certificate, as loose votes or after a certificate for each ancestor.
func (w *world) reveal(h *host, c block.Certified) {
	if w.chance(25) {
		h.receive(agreement.Message{Votes: c.Certificate})
		return
	}
	chain := []block.Certified{c}
	for b := w.blocks[c.Prev]; b.Round > h.committed.Round; b = w.blocks[b.Prev] {
		if proofs := w.certificatesWith(func(c *block.Certified) bool { return c.Header == b.Header }); len(proofs) > 0 {
			chain = append(chain, pick(w, proofs), proofs[len(proofs)-1])
		}
	}
	slices.Reverse(chain)
	h.receive(agreement.Message{Chain: chain})
}

func (w *world) certificatesWith(wanted func(*block.Certified) bool) (found []block.Certified) {
	for i := range w.certificates {
		if wanted(&w.certificates[i]) {
			found = append(found, w.certificates[i])
		}
	}
	return found
}

// steer tempts a host to cast its next vote for a random block, or to skip steps.
func (w *world) steer(h *host, m mood) {
	status := h.replica.Status()
	if status.Step.IsOvertime() {
		w.steerOvertime(h, status.Slot, m)
		return
	}
	header := status.Head.Empty()
	header.Proposer = malicious.address()
	b := block.Ballot{Slot: base.Slot{Round: header.Round, Step: max(status.Step, 3) - 1}, Prev: header.Prev, Value: w.child(status.Head, header).Hash}
	if b.Step == 2 {
		h.receive(agreement.Message{Proposals: []*block.Proposal{{Header: header}}})
		w.forge(h, b)
		b.Step++
	} else if w.chance(3) {
		b.Step += 3
	}
	if b.Step >= 4 {
		b.Bit = w.bit
		if certifies(b) {
			b.Bit = 1 - b.Bit
		}
	}
	w.forge(h, b)
}

// steerOvertime nominates the same block to all hosts, or a random one.
func (w *world) steerOvertime(h *host, slot base.Slot, m mood) {
	n, phase := slot.Step.Overtime()
	if phase == base.Finalize || w.chance(3) {
		n++
	}
	nominee := h.replica.Status().Head.Hash
	if rivals := w.certificatesWith(func(c *block.Certified) bool { return c.Round == slot.Round }); len(rivals) > 0 && m == helpful {
		nominee = rivals[len(rivals)-1].Hash()
	} else if len(rivals) > 0 && w.chance(90) {
		nominee = new(pick(w, rivals)).Hash()
	}
	slot.Step = base.OvertimeStep(n, base.Nominate)
	w.forge(h, block.Ballot{Slot: slot, Prev: nominee, Value: nominee})
}

// forge shows a host a threshold of the other voters behind a ballot that certifies nothing.
func (w *world) forge(h *host, b block.Ballot) {
	var votes []*block.Vote
	for v := range voter(voters) {
		if v != h.id.voter() {
			votes = append(votes, &block.Vote{Ballot: b, Voter: v.address()})
		}
	}
	h.receive(agreement.Message{Votes: votes})
}
