package status

import (
	"errors"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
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
	// Nodes that are shut out together may not have seen it happen, and so keep each other company.
	if rebuffs := net.Rebuffs(); len(rebuffs) > 0 && len(rebuffs) >= net.Stats().Peers {
		host.Admission = health.NotVouchedFor
		isBar := func(e gossip.Exclusion) bool { return errors.Is(e.Reason, gossip.ErrBarred) }
		if slices.ContainsFunc(rebuffs, isBar) {
			host.Admission = health.ShutOut
		}
	}
	return host
}

func companyOf(g *genesis.Genesis, net *gossip.Net) health.Company {
	company := health.Company{OpenToReaders: !g.Permissioned()}
	for _, id := range net.PeerIDs() {
		company.Connected = append(company.Connected, health.Neighbour{Peer: id})
	}
	for _, e := range net.TurnedAway() {
		company.TurnedAway = append(company.TurnedAway, health.TurnedAway{
			Peer: e.Peer, Address: e.Address, Reason: e.Reason.Error(), Times: e.Times, Last: base.TimestampOf(e.Last),
		})
	}
	return company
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
