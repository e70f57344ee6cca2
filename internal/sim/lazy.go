package sim

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
)

// minNotice leaves a lazy host a round to rest in.
const minNotice = 4

// dutySteps are those for which a lazy user comes. They stay for later ones if they find a round running late.
var dutySteps = []base.Step{base.StepPropose, 2, 3, 4, 5, base.StepFinal}

// hasDuty reports whether a lazy host's user is selected in a round whose seed is on the branch.
func (h *host) hasDuty(r base.Round, branch *node) bool {
	lottery := h.lotteryOf(r, branch)
	return slices.ContainsFunc(dutySteps, func(s base.Step) bool { return lottery.Draw(h.users.First, s).Weight > 0 })
}

// planRest lets a lazy host catch up, and then stop until its next duty could begin. It goes by
// its own chain and its own clock: no round is shorter than the wait for credentials, if that is fixed.
func (h *host) planRest() {
	if !h.lazy {
		return
	}
	h.later(h.lambda/2, func() {
		status, final := h.replica.Status(), h.ledger.last()
		duty, known := status.Round, final.round()+1+h.config.Params.Notice
		for duty <= known && !h.hasDuty(duty, final) {
			duty++
		}
		// The current round may end at once, and coming back takes up to λ.
		rest := Time(duty.Back(status.Round+1))*h.shortestRound() - h.lambda
		if rest < h.lambda || status.Late || final != h.head {
			h.planRest()
			return
		}
		h.ledger.durable, h.asleep = final.round(), true
		h.stop()
		h.after(rest, func() { h.asleep = false; h.start() })
	})
}

func (w *world) shortestRound() Time {
	if w.Params.FullCredentialWait {
		return 2 * w.lambda
	}
	return 4 * Time(w.Network.MinLatency)
}

// rollCall counts the lazy users who are offline as a block is certified,
// and those of them who had a duty in its round.
func (w *world) rollCall(n *node) (offline int) {
	for _, h := range w.hosts[len(w.hosts)-w.census.lazy:] {
		onDuty := h.hasDuty(n.round(), n.parent)
		if onDuty {
			w.result.Duties++
		}
		if onDuty && (!h.isUp() || h.replica.Status().Round < n.round()) {
			w.result.MissedDuties++
		}
		if h.asleep {
			offline++
		}
	}
	return offline
}
