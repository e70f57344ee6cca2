package sim

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

// approve has every operator approve the next rules version for a round. A host that is down finds it on its disk.
func (w *world) approve(r base.Round) {
	w.config.Upgrade = rules.Upgrade{Version: w.Rules + 1, Round: r}
	for _, h := range w.hosts {
		h.handle(agreement.Approved{Upgrade: w.config.Upgrade})
	}
}

// offerSwitch records the block that would change the rules after n. Nobody proposes it, so votes are the first to name it.
func (w *world) offerSwitch(n *node) {
	if w.UpgradeRound > 0 && n.header.Version == w.Rules {
		w.blockOf(new(n.asTip().Switch()))
	}
}

// isStranded reports whether all hosts have stopped, as rules without gates must before a fork outgrows the look-back.
func (w *world) isStranded() bool {
	return !slices.ContainsFunc(w.hosts, func(h *host) bool {
		if !h.isUp() {
			return false
		}
		s := h.replica.Status()
		return !s.Stranded || rules.Of(s.Head.Version).GateSpacing > 0
	})
}

// rescue is what the operators of a stranded network do. If they mean to upgrade, they bring that
// forward to the first round that all can still switch at. Otherwise the run is over.
func (w *world) rescue() {
	var earliest base.Round
	for _, h := range w.hosts {
		if h.isUp() {
			earliest = max(earliest, h.replica.Status().EarliestSwitch)
		}
	}
	switch {
	case w.UpgradeRound == 0:
		w.result.Stranded, w.over = true, true
	case earliest >= w.config.Upgrade.Round:
		w.fail(Stall, "the hosts are stranded, and can switch no sooner than in round %d", earliest)
	default:
		w.result.Rescued = true
		w.approve(earliest)
		w.eased()
	}
}
