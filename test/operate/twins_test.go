package operate

import (
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/serve/health"
)

func TestTwoNodesWithOnePeerKeyAreNamedAndDoNotFlap(t *testing.T) {
	s := newSite(t)
	s.found("", "hub")
	s.join("old", "hub")
	s.join("copy", "hub")
	s.write("copy/peer.key", s.read("old/peer.key"))
	old := s.start("old")
	id := s.status("old").PeerID
	hub := s.start("hub", "--p2p.allow", id)
	s.awaitReady("old")
	restored := s.start("copy")

	for name, p := range map[string]process{"old": old, "copy": restored} {
		s.await(name, "to know of its twin", hasWarning("Another node runs with this node's peer.key.*delete peer.key"))
		s.contains(s.answer(name, "/metrics"), "\nallot_shared_peer_keys 1\n")
		s.awaitLog(p, "another node runs with this node's peer.key")
	}
	s.await("hub", "to name them", hasWarning("Two nodes run with the peer.key of the peer "+id))
	s.contains(s.answer("copy", "/ready"), "peer.key")
	if summary := s.status("copy").Summary; !strings.Contains(summary, "peer.key") || strings.Contains(summary, "firewall") {
		t.Error(summary)
	}
	s.await("hub", "to refuse the copy again", func(status health.Status) bool { return status.Traffic.RefusedPeers >= 2 })
	s.awaitRounds("old", 3)
	if log := hub.log.String(); strings.Count(log, "a peer joined") != 1 || strings.Count(log, "two nodes run with one peer.key") != 1 {
		t.Error("the hub has not kept the first node, or has not said so just once")
	}

	old.stop()
	s.awaitReady("copy")
}
