package gossip

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/allot-ledger/allot/internal/chain/member"
)

const (
	// MaxAcquaintanceAddresses bounds the addresses that are kept of one node.
	MaxAcquaintanceAddresses = 8
	// Each visitInterval a node dials up to visitsAtOnce of the members' nodes that it has lost.
	visitInterval, visitsAtOnce = 2 * time.Second, 8
)

// Acquaintances returns the IP addresses of the members' nodes that are connected and not static.
// A node's static peers may all be removed, and it then has only these to start from.
func (n *Net) Acquaintances() map[member.NodeID][]string {
	all := map[member.NodeID][]string{}
	for _, l := range n.links.greeted() {
		if !n.Discover || l.static.Load() || !n.links.isVouched(l.id) {
			continue
		}
		addresses := multiaddr.FilterAddrs(n.host.Peerstore().Addrs(l.id), manet.IsThinWaist)
		// Those of another machine's loopback come last.
		slices.SortFunc(addresses, func(a, b multiaddr.Multiaddr) int {
			if manet.IsIPLoopback(a) == manet.IsIPLoopback(b) {
				return a.Compare(b)
			} else if manet.IsIPLoopback(a) {
				return 1
			}
			return -1
		})
		for _, a := range addresses[:min(len(addresses), MaxAcquaintanceAddresses)] {
			all[nodeOf(l.id)] = append(all[nodeOf(l.id)], a.String())
		}
	}
	return all
}

// visitAcquaintances dials them while the node has no peer. Once it has one, the DHT finds the rest.
func (n *Net) visitAcquaintances() {
	for sleep(n.ctx, visitInterval) {
		if n.hasCompany() {
			continue
		}
		var visits sync.WaitGroup
		started := 0
		for node, texts := range n.Keeper.Acquaintances() { // In another order each time.
			if id := peerOf(node); started < visitsAtOnce && n.mayDial(id) {
				started++
				visits.Go(func() { n.visit(id, texts) })
			}
		}
		visits.Wait()
	}
}

func (n *Net) visit(id peer.ID, texts []string) {
	p := peer.AddrInfo{ID: id}
	for _, text := range texts {
		if a, err := multiaddr.NewMultiaddr(text); err == nil {
			p.Addrs = append(p.Addrs, a)
		}
	}
	ctx, cancel := context.WithTimeout(network.WithForceDirectDial(n.ctx, "acquaintance"), dialTimeout)
	defer cancel()
	_ = n.host.Connect(ctx, p) // The next visit makes up for a failed one.
}

// hasCompany reports whether the node has a peer that it talks to.
func (n *Net) hasCompany() bool {
	return slices.ContainsFunc(n.links.greeted(), func(l *link) bool { return !l.mute })
}
