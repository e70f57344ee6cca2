package gossip

import (
	"context"
	"crypto/rand"
	"fmt"
	"time"

	dht "github.com/libp2p/go-libp2p-kad-dht"
	"github.com/libp2p/go-libp2p/core/protocol"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

const (
	// The wait between searches doubles for as long as the number of peers stays the same.
	minSearchInterval, maxSearchInterval = time.Second, time.Minute
	searchTime                           = 10 * time.Second

	// The DHT's own limit is 4 MiB a message, which could decode to a hundred times that. Ours have a few KiB.
	maxDHTStreamBytes = 128 << 10
	dhtStreamsPerPeer = 4
)

// dhtProtocol names the network, so that no other DHT shares peers with this one.
func (c Config) dhtProtocol() protocol.ID {
	return protocol.ID(fmt.Sprintf("/allot/%d/%s/kad", Version, c.Network))
}

func (c Config) discoveryLimits() map[protocol.ID]rcmgr.ResourceLimits {
	return map[protocol.ID]rcmgr.ResourceLimits{c.dhtProtocol(): {StreamsInbound: dhtStreamsPerPeer}}
}

// startDiscovery runs a DHT that stores nothing and has no bootstrap list: it starts from the connected peers.
func (n *Net) startDiscovery() error {
	table, err := dht.New(meteredHost{n.host, n, maxDHTStreamBytes},
		dht.Mode(dht.ModeServer), dht.ProtocolPrefix("/allot"), dht.V1ProtocolOverride(n.dhtProtocol()),
		dht.DisableProviders(), dht.DisableValues(), dht.DisableAutoRefresh(), dht.RoutingTablePersistence(0),
		// A DNS name from a stranger would have this node query a resolver on its behalf.
		dht.AddressFilter(func(all []multiaddr.Multiaddr) []multiaddr.Multiaddr {
			return multiaddr.FilterAddrs(all, manet.IsThinWaist)
		}),
	)
	if err != nil {
		return err
	}
	n.workers.Go(func() {
		defer table.Close()
		n.search(table)
	})
	return nil
}

// search looks up random keys. A lookup connects to the peers that it hears of, as far as the gate has room.
func (n *Net) search(table *dht.IpfsDHT) {
	interval, searched, known := minSearchInterval, time.Time{}, 0
	for sleep(n.ctx, minSearchInterval) {
		if peers := len(n.links.greeted()); peers != known {
			interval, known = minSearchInterval, peers
		}
		if time.Since(searched) < interval || table.RoutingTable().Size() == 0 || !n.links.wantsMore() {
			continue
		}
		ctx, cancel := context.WithTimeout(n.ctx, searchTime)
		_, _ = table.GetClosestPeers(ctx, rand.Text()) // The next search makes up for a failed one.
		cancel()
		if n.Keeper != nil {
			n.callStrangers()
		}
		interval, searched = min(2*interval, maxSearchInterval), time.Now()
	}
}
