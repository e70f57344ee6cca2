package health

import (
	"strings"
	"testing"
)

func TestTheClockInTheMinorityIsBlamed(t *testing.T) {
	for _, c := range []struct {
		leads     []Seconds
		blockLead Seconds
		want      string
	}{
		{nil, 60, ""},
		{[]Seconds{60, -60}, 0, ""},
		{[]Seconds{7200}, 0, "This machine's clock is 2h0m0s ahead of its peer's"},
		{[]Seconds{-90, 0, -7200}, 0, "This machine's clock is 1m30s behind those of most"},
		{[]Seconds{7200, 0}, 0, "The clock of the peer p is 2h0m0s behind"},
		{[]Seconds{7200, -7200}, 0, "The clock of the peer p is 2h0m0s behind"},
		{[]Seconds{0, 1, -7200}, 0, "The clock of the peer p is 2h0m0s ahead of"},
		{nil, -7200, "This machine's clock is 2h0m0s ahead of the time in the network's new blocks"},
		{[]Seconds{0}, 61, "The last block is dated 1m1s ahead of this machine's clock"},
	} {
		clock := Clock{BlockLead: c.blockLead}
		for _, lead := range c.leads {
			clock.Peers = append(clock.Peers, PeerClock{Peer: "p", Lead: lead})
		}
		if got := strings.Join(clock.Warnings(), "\n"); !strings.HasPrefix(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%+v: %s", c, got)
		}
	}
}
