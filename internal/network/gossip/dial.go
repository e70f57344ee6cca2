package gossip

import (
	"context"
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
	// A forced dial skips libp2p's back-off, which would outlast a short outage by minutes.
	ctx := network.WithForceDirectDial(n.ctx, "static peer")
	reported := false
	for {
		if n.host.Network().Connectedness(p.ID) != network.Connected && n.links.refusal(p.ID, network.DirOutbound) == nil {
			dial, cancel := context.WithTimeout(ctx, dialTimeout)
			err := n.host.Connect(dial, p)
			cancel()
			if err != nil && !reported && n.ctx.Err() == nil {
				n.Log.Info("cannot reach a peer; will keep trying", "peer", p.ID, "error", err)
			}
			reported = err != nil
		}
		select {
		case <-n.ctx.Done():
			return
		case <-time.After(redialInterval):
		}
	}
}
