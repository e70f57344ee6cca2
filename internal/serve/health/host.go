package health

import (
	"cmp"
	"fmt"
	"slices"
)

const twinRemedy = "stop the copy. If both are to run, delete peer.key in the folder of one and restart it."

// Host is what a node's peers show about the machine and the folder that it runs in, and about theirs.
type Host struct {
	PeerID string `json:"peer_id"`
	Clock  Clock  `json:"clock"`
	// Twins are the IDs with which two nodes have lately run at once: this node's, or a static or allowed peer's.
	Twins []string `json:"shared_peer_ids,omitempty"`
	// Admission is empty unless the node is not ready, and at least half of the peers that it reaches keep it out.
	Admission Admission `json:"not_admitted,omitempty"`
}

// Fault returns a sentence on what is wrong with this host, which may be why the node is not ready, or "".
func (h *Host) Fault() string { return cmp.Or(h.Admission.explain(), h.ownTwin(), h.Clock.Doubt()) }

func (h *Host) ownTwin() string {
	if !slices.Contains(h.Twins, h.PeerID) {
		return ""
	}
	return "Another node runs with this node's peer.key, and each peer admits only the first of the two: " + twinRemedy
}

// Warnings returns those about clocks, twins and admission.
func (h *Host) Warnings() []string {
	warnings := h.Clock.Warnings()
	if h.Admission != "" {
		warnings = append(warnings, h.Admission.explain())
	}
	for _, id := range h.Twins {
		if id == h.PeerID {
			warnings = append(warnings, h.ownTwin())
		} else {
			warnings = append(warnings, fmt.Sprintf("Two nodes run with the peer.key of the peer %s, "+
				"and this node refuses the second. Have their operator %s", id, twinRemedy))
		}
	}
	return warnings
}
