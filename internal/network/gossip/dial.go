package gossip

import (
	"context"
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
)

const (
	dialTimeout    = 3 * time.Second
	redialInterval = 500 * time.Millisecond
)

// keepConnected dials a static peer whenever it is not connected.
func (n *Net) keepConnected(p peer.AddrInfo) {
	reported, postdated := false, false
	for {
		if n.host.Network().Connectedness(p.ID) != network.Connected && n.mayDial(p.ID) {
			err := n.dialStatic(p)
			if isPostdated(err) && !postdated {
				n.Log.Warn("a peer cannot connect, as its clock is over an hour ahead of this machine's",
					"peer", p.ID, "error", err)
			} else if err != nil && !reported && n.ctx.Err() == nil {
				n.Log.Info("cannot reach a peer; will keep trying", "peer", p.ID, "error", err)
			}
			reported, postdated = err != nil, isPostdated(err)
			n.links.setPostdated(p.ID, postdated)
		}
		if !sleep(n.ctx, redialInterval) {
			return
		}
	}
}

func (n *Net) mayDial(id peer.ID) bool {
	return n.links.refusal(id, network.DirOutbound) == nil && !n.twins.isTaken(id) && !n.rebuffs.has(id, rebuffPause)
}

// dialStatic does nothing while all of a peer's addresses wait for their first lookup.
func (n *Net) dialStatic(p peer.AddrInfo) error {
	known, unresolved := n.resolved(p.ID, p.Addrs, retryLookupAfter)
	if len(known) == 0 && len(p.Addrs) > 0 && len(n.host.Peerstore().Addrs(p.ID)) == 0 {
		return unresolved
	}
	// A forced dial skips libp2p's back-off, which would outlast a short outage by minutes.
	ctx, cancel := context.WithTimeout(network.WithForceDirectDial(n.ctx, "static peer"), dialTimeout)
	defer cancel()
	if err := n.host.Connect(ctx, peer.AddrInfo{ID: p.ID, Addrs: known}); err != nil {
		return errors.Join(unresolved, err)
	}
	return nil
}
