package sim

import (
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/sim/keys"
)

// Check names something that must never happen.
type Check string

// The checks. Each is made in every run, and the first that fails ends it.
const (
	ConflictingFinals  Check = "conflicting finals"
	FinalBlockDropped  Check = "final block dropped"
	DoubleVote         Check = "honest double vote"
	KeyNotErased       Check = "key not erased"
	MoneyNotConserved  Check = "money not conserved"
	BadCertificate     Check = "bad certificate"
	StakeNotFinal      Check = "stake table not final"
	Stall              Check = "stall"
	HonestPeerRejected Check = "honest peer rejected"
	// BrokenContract is a replica that asks its host for what a node could not do.
	BrokenContract Check = "broken contract"
)

// Violation is a failed check.
type Violation struct {
	Check  Check  `json:"check"`
	At     Time   `json:"at_ns"`
	Detail string `json:"detail"`
}

func (v *Violation) Error() string {
	return fmt.Sprintf("%s at %.3f s of virtual time: %s", v.Check, v.At.Seconds(), v.Detail)
}

func (w *world) fail(check Check, format string, args ...any) {
	if w.result.Violation == nil {
		w.result.Violation, w.over = &Violation{check, w.now, fmt.Sprintf(format, args...)}, true
	}
}

// audit is what the checks remember of a host, across its crashes.
type audit struct {
	said        []block.Ballot // Its recent ballots and proposals that have left, in order of slot.
	ended       base.Round     // The last round for which it has had a certificate.
	committedAt Time
}

// checkSent looks at a host's own proposals and votes as they leave it.
func (h *host) checkSent(msg agreement.Message) {
	var last block.Ballot
	check := func(v *block.Vote) {
		if u := keys.UserOf(v.Voter); (v.Ballot != last || h.Crypto == Real) && h.signed(v) {
			last = v.Ballot
			h.checkStake(&v.Ballot)
			h.checkSaid(u, v.Ballot)
		}
	}
	for _, p := range msg.Proposals {
		check(p.Vote())
	}
	for _, v := range msg.Votes {
		check(v)
	}
}

// checkStake is rule 6, seen from outside: the block that weighs a ballot has had a final certificate.
func (h *host) checkStake(b *block.Ballot) {
	if h.Flaws.NoGates || h.Flaws.CertificatesAreFinal {
		return // These runs are to show the conflict that follows.
	}
	if r := h.config.Params.StakeRound(b.Round); r > h.chain.decided.round() {
		h.fail(StakeNotFinal, "host %d speaks in %s by the stakes of block %d, and the last final one is %d",
			h.id, b.Slot, r, h.chain.decided.round())
	}
}

func (h *host) checkSaid(u keys.User, b block.Ballot) {
	said := h.audit.said
	i := len(said)
	for i > 0 && b.Before(said[i-1].Slot) {
		i--
	}
	if i > 0 && said[i-1].Slot == b.Slot {
		if said[i-1] != b {
			h.fail(DoubleVote, "host %d signed two ballots in %s", h.id, b.Slot)
		}
		if h.Crypto == Ideal || h.now > h.upSince+h.lambda {
			return // Reading a real key is slow, and only a restart could have brought one back.
		}
	} else {
		h.audit.said = slices.Insert(said, i, b)
	}
	if !b.Before(h.keys.Copy(u).Next()) {
		h.fail(KeyNotErased, "user %d spoke in %s while the disk of host %d could still sign for it", u, b.Slot, h.id)
	}
}

func (h *host) checkHead() {
	if last := h.ledger.last(); h.head.ancestor(last.round()) != last {
		h.fail(FinalBlockDropped, "host %d moved to a branch without its final block %d", h.id, last.round())
	}
}

// checkCommit reports whether a host may make a block final.
func (h *host) checkCommit(n *node, c *block.Certified) bool {
	finals, i := h.chain.finals, int(n.round()-h.chain.oldest)
	switch {
	case n.parent != h.ledger.last():
		h.fail(FinalBlockDropped, "host %d commits block %d, which does not follow its final block %d",
			h.id, n.round(), h.ledger.last().round())
	case n.state.Supply() != n.parent.state.Supply():
		h.fail(MoneyNotConserved, "block %d changes the supply from %d to %d",
			n.round(), n.parent.state.Supply(), n.state.Supply())
	case !h.hasApplied(n):
		h.fail(BrokenContract, "host %d commits block %d, which it has not applied", h.id, n.round())
	case i < len(finals) && finals[i] != n:
		h.conflict(h, finals[i], n)
	case i == len(finals):
		lottery := h.lotteryOf(n.round(), n.parent)
		if _, err := agreement.Verify(h.config.Params, lottery, n.parent.asTip(), c); err != nil {
			h.fail(BadCertificate, "host %d commits %v", h.id, err)
		}
		h.chain.finals = append(finals, n)
		h.recordFinal(n, c.Certificate)
	}
	h.audit.said = slices.DeleteFunc(h.audit.said, func(b block.Ballot) bool { return b.Round < h.ledger.durable })
	return !h.over
}

// conflict reports two final blocks on different branches, and the payments that only one of them confirms.
func (w *world) conflict(h *host, first, second *node) {
	a, b := first.ancestor(second.round()), second.ancestor(first.round())
	for a.parent != b.parent {
		a, b = a.parent, b.parent
	}
	w.result.ConflictingFinals++
	w.result.ReversedPayments += max(a.payset.Count, b.payset.Count) - min(a.payset.Count, b.payset.Count)
	w.fail(ConflictingFinals, "host %d finds two final blocks in round %d: %.8s with %d payments, and %.8s with %d",
		h.id, a.round(), a.hash, a.payset.Count, b.hash, b.payset.Count)
}

// StallAfter is how long a running host may go without a new final block while no fault is in force.
// It allows for a run of malicious leaders, each with the longest timers, and for Protocol 1's last step.
func (s *Scenario) StallAfter() Time {
	p := s.Genesis()
	return Time(1000+2*p.BinarySteps)*p.VoteDelay.Duration() + 100*p.BlockDelay.Duration() + p.IdleInterval.Duration()
}

// watch looks for a stall, for as long as the run lasts.
func (w *world) watch() {
	limit := w.StallAfter()
	for _, h := range w.hosts {
		since := max(h.audit.committedAt, h.upSince, w.weather.healedAt)
		if h.isUp() && w.weather.isCalm() && w.now-since > limit {
			w.fail(Stall, "host %d has had no final block for %.0f s without a fault, and waits in %s",
				h.id, (w.now - since).Seconds(), h.replica.Status().Slot)
		}
	}
	w.after(limit/8, w.watch)
}

// advanced follows a commit: it notes the end of a recovery, and of the run.
func (w *world) advanced() {
	steady := w.hosts[:len(w.hosts)-w.census.lazy]
	final := steady[0].ledger.last().round()
	for _, h := range steady {
		final = min(final, h.ledger.last().round())
	}
	sky := &w.weather
	if sky.isCalm() && sky.owed > 0 && final >= sky.owed {
		sky.owed, w.result.LongestRecovery = 0, max(w.result.LongestRecovery, w.now-sky.healedAt)
	}
	if reached := min(final, w.Rounds); reached > w.result.FinalRounds {
		w.result.FinalRounds = reached
		if w.progress != nil {
			w.progress(reached)
		}
		if reached%pruneEvery == 0 {
			w.after(0, w.prune)
		}
	}
	w.over = w.over || final >= w.Rounds && sky.isCalm() && sky.owed == 0
}
