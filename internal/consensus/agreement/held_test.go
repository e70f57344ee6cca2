package agreement

import (
	"testing"

	"github.com/allot-ledger/allot/internal/chain/block"
)

func TestHeldMessagesAreBoundedHoweverManyPeersCome(t *testing.T) {
	var h heldMessages
	h.hold(Self, Message{Votes: make([]*block.Vote, 3)})
	for peer := Peer(1); peer <= 1000; peer++ {
		for range 40 {
			h.hold(peer, Message{Votes: make([]*block.Vote, 64)})
		}
	}
	held := 0
	for _, from := range h.byPeer {
		held += len(from.Votes)
	}
	if held != h.total || held > heldInAll+heldPeers*64 {
		t.Errorf("%d votes are held, and %d counted", held, h.total)
	}
	if own, latest := len(h.from(Self).Votes), len(h.from(1000).Votes); own != 3 || latest == 0 {
		t.Errorf("this host has %d votes held, and the latest peer %d", own, latest)
	}
}
