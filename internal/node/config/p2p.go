package config

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
)

// P2P is where other nodes reach the node, and whom it talks to.
type P2P struct {
	Listen   []string `toml:"listen" comment:"The multiaddresses on which peers reach the node, over TCP or QUIC."`
	Announce []string `toml:"announce" comment:"More multiaddresses that peers are told, such as /dns/node.example/tcp/4160, for a node behind NAT or in a container."`
	Peers    []string `toml:"peers" comment:"The static peers, which are always dialled and always have room, each like /ip4/192.0.2.1/tcp/4160/p2p/ID."`
	Discover bool     `toml:"discover" comment:"Ask peers for more peers, through a DHT that only this network shares."`
	MaxPeers uint16   `toml:"max_peers" comment:"The most peers besides the static ones. With 0 the node talks only to those."`
	Allow    []string `toml:"allow" guards:"true" comment:"The IDs of the only peers admitted besides the static ones. An empty list admits any. A permissioned network admits these and its members' nodes, and no others."`
}

func defaultP2P() P2P {
	listen := []string{
		"/ip4/0.0.0.0/tcp/4160", "/ip4/0.0.0.0/udp/4160/quic-v1",
		"/ip6/::/tcp/4160", "/ip6/::/udp/4160/quic-v1",
	}
	return P2P{Listen: listen, Discover: true, MaxPeers: 32}
}

// Chain is how much of the chain the node fetches and keeps.
type Chain struct {
	KeepRounds   base.Round   `toml:"keep_rounds" comment:"Delete blocks older than this many rounds, as far as joining nodes can do without them. With 0 the node is archival and keeps all."`
	TrustedBlock TrustedBlock `toml:"trusted_block" guards:"true" comment:"ROUND:HASH of a recent block, from a source that you trust. A node that is behind it starts from a snapshot instead of replaying."`
}

// TrustedBlock names a final block. The zero value names none.
type TrustedBlock struct {
	Round base.Round
	Hash  base.Digest
}

// MarshalText implements encoding.TextMarshaler.
func (t TrustedBlock) MarshalText() ([]byte, error) {
	if t.Round == 0 {
		return nil, nil
	}
	return fmt.Appendf(nil, "%d:%s", t.Round, t.Hash), nil
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (t *TrustedBlock) UnmarshalText(text []byte) error {
	*t = (TrustedBlock{})
	if len(bytes.TrimSpace(text)) == 0 {
		return nil
	}
	roundText, hashText, _ := strings.Cut(string(text), ":")
	round, err := strconv.ParseUint(strings.TrimSpace(roundText), 10, 64)
	if err != nil || round == 0 {
		return fmt.Errorf("%.80q is not ROUND:HASH, as `allot block` shows them", text)
	}
	hash, err := base.ParseDigest(strings.TrimSpace(hashText))
	if err != nil {
		return fmt.Errorf("%.80q is not ROUND:HASH: %w", text, err)
	}
	*t = TrustedBlock{base.Round(round), hash}
	return nil
}
