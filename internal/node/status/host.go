package status

import (
	"time"

	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// maxBlockAge is how long ago a block that has just become final may be dated, besides a node's patience.
const maxBlockAge = 10 * time.Minute

func hostOf(net *gossip.Net) health.Host {
	host := health.Host{PeerID: net.ID(), Twins: net.Twins()}
	host.Clock.Postdated = net.Postdated()
	for _, c := range net.Clocks() {
		host.Clock.Peers = append(host.Clock.Peers, health.PeerClock{Peer: c.Peer, Lead: health.SecondsOf(c.Lead)})
	}
	return host
}

// blockLead compares the chain's time with this machine's. An old date shows a fast clock only in a block that
// a proposer has just made, and is not needed if peers tell the time.
func (r *Reporter) blockLead(s *health.Status, hasProposer bool) health.Seconds {
	lead := time.Until(s.FinalTime.Time())
	isFresh := s.Condition == health.Ready && hasProposer && s.Peers > 0 && len(s.Clock.Peers) == 0
	if lead > 0 || isFresh && -lead > maxBlockAge+r.Patience() {
		return health.SecondsOf(lead)
	}
	return 0
}
