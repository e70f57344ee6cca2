package config

// P2P is where other nodes reach the node, and which it dials.
type P2P struct {
	Listen []string `toml:"listen"`
	Peers  []string `toml:"peers"`
}

func defaultP2P() P2P {
	return P2P{Listen: []string{"/ip4/0.0.0.0/tcp/4160", "/ip4/0.0.0.0/udp/4160/quic-v1"}}
}
