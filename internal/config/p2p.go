package config

// P2P is where other nodes reach the node, and whom it talks to.
type P2P struct {
	Listen   []string `toml:"listen" comment:"The multiaddresses on which peers reach the node, over TCP or QUIC."`
	Peers    []string `toml:"peers" comment:"The static peers, which are always dialled and always have room, each like /ip4/192.0.2.1/tcp/4160/p2p/ID."`
	Discover bool     `toml:"discover" comment:"Ask peers for more peers, through a DHT that only this network shares."`
	MaxPeers uint16   `toml:"max_peers" comment:"The most peers besides the static ones. With 0 the node talks only to those."`
	Allow    []string `toml:"allow" comment:"The IDs of the only peers admitted besides the static ones. An empty list admits any."`
}

func defaultP2P() P2P {
	return P2P{Listen: []string{"/ip4/0.0.0.0/tcp/4160", "/ip4/0.0.0.0/udp/4160/quic-v1"}, Discover: true, MaxPeers: 32}
}
