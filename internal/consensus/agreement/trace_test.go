package agreement_test

import (
	"fmt"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

// show writes a line of the trace. One with a kind is written only if the scenario asks for that kind.
func (h *host) show(kind, format string, args ...any) {
	if kind == "" || slices.Contains(h.shown, kind) {
		fmt.Fprintf(&h.trace, "%s: %s\n", h.now, fmt.Sprintf(format, args...))
	}
}

func (h *host) Do(action agreement.Action) {
	switch a := action.(type) {
	case agreement.Relay:
		if a.From != agreement.Self {
			h.show("relays", "relay %s", h.describe(a.Message))
		} else if len(a.Votes) > 0 {
			h.show("", "vote %s", h.describeBallot(a.Votes[0].Ballot))
		} else {
			h.show("", "propose %s on %s", h.names[a.Proposals[0].Hash()], h.names[a.Proposals[0].Prev])
		}
	case agreement.Send:
		h.show("sends", "send to %s: %s", peerName(a.To), h.describe(a.Message))
	case agreement.Ask:
		h.show("sends", "ask %s for blocks after round %d", peerName(a.Peer), a.After)
	case agreement.Spread:
		h.show("relays", "spread the payset of %s", h.names[a.Header.Hash()])
	case agreement.Check:
		h.show("checks", "check %s from %s", h.names[a.Hash], peerName(a.From))
	case agreement.Head:
		h.show("", "head %s", h.names[a.Tip.Hash])
	case agreement.Commit:
		h.committed = h.tip(h.names[a.Hash])
		h.show("", "commit %s", h.describeCertified(a.Certified))
	case agreement.Reject:
		reason, _, _ := strings.Cut(a.Reason.Error(), " of ")
		h.show("", "reject %s: %s", peerName(a.Peer), reason)
	case agreement.Halt:
		h.show("", "halt: %s conflicts with %s", h.describeCertified(a.Ours), h.describeCertified(a.Theirs))
	}
}

func peerName(p agreement.Peer) string {
	switch p {
	case agreement.Everyone:
		return "everyone"
	case agreement.Anyone:
		return "anyone"
	}
	return users[p]
}

func (h *host) describeBallot(b block.Ballot) string {
	if b.Step < 4 || !b.Step.IsOrdinary() {
		return fmt.Sprintf("%d.%s %s", b.Round, b.Step, h.names[b.Value])
	}
	return fmt.Sprintf("%d.%s (%d, %s)", b.Round, b.Step, b.Bit, h.names[b.Value])
}

func (h *host) describeCertified(c block.Certified) string {
	return fmt.Sprintf("%s with %d votes of step %s", h.names[c.Hash()], len(c.Certificate), c.Certificate.Step())
}

func (h *host) describe(m agreement.Message) string {
	var parts []string
	for _, c := range m.Chain {
		parts = append(parts, h.describeCertified(c))
	}
	for _, p := range m.Proposals {
		parts = append(parts, "proposal "+h.names[p.Hash()])
	}
	for _, v := range m.Votes {
		parts = append(parts, nameOf(v.Voter)+" "+h.describeBallot(v.Ballot))
	}
	return strings.Join(parts, "; ")
}
