// Package founding makes node folders, and a genesis from the public files of operators who
// share no secrets.
//
// The genesis is a pure function of those files, the allocations and the parameters, so each
// operator can make it and compare hashes, and nobody has to be trusted with it.
package founding

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"path"
	"regexp"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

const (
	// Version is the version of the operator file.
	Version = 2
	// MaxOperators bounds the founders of a network, each of whom dials all others.
	MaxOperators = 1000

	maxOperatorBytes = 64 << 10
	maxPeerAddresses = 32
)

// Operator is what the owner of a node hands to others. It holds no secret.
type Operator struct {
	Version int            `json:"version"`
	Name    string         `json:"name"`
	Address base.Address   `json:"addr"`
	Created base.Timestamp `json:"created_ms"`
	Keys    *genesis.Keys  `json:"keys"`
	Peers   []string       `json:"peers"`
	// Ticket is the node's consent to be the account's. Version 1 has none.
	Ticket member.Ticket `json:"ticket,omitzero"`
}

// LoadOperator reads and validates an operator file.
func LoadOperator(path string) (Operator, error) {
	text, err := textfile.Read(path, maxOperatorBytes)
	if err != nil {
		return Operator{}, err
	}
	o, err := ParseOperator(text)
	if err != nil {
		return Operator{}, fmt.Errorf("%s: %w", path, err)
	}
	return o, nil
}

// ParseOperator reads and validates the JSON of an operator file.
func ParseOperator(text []byte) (o Operator, err error) {
	if _, err := genesis.Parse(text); err == nil {
		return o, errors.New("this is a genesis, not an operator file")
	}
	if err := textfile.DecodeJSON(text, "an operator file", Version, &o); err != nil {
		return o, err
	}
	switch {
	case o.Address.IsZero() || o.Keys == nil || o.Created == 0:
		return o, errors.New(`it lacks "addr", "keys" or "created_ms"`)
	case (o.Version == 1) != (o.Ticket == member.Ticket{}):
		return o, errors.New(`it must have a "ticket" from version 2 on, and none before`)
	case len(o.Peers) > maxPeerAddresses:
		return o, fmt.Errorf("it has more than %d peer addresses", maxPeerAddresses)
	}
	if o.Version > 1 {
		if err := o.Ticket.Check(o.Address); err != nil {
			return o, err
		}
	}
	o.Name = textfile.Plain(o.Name)
	_, err = gossip.ParsePeers(o.Peers)
	return o, errors.Join(checkName(o.Name), err)
}

// Node returns the ID of the operator's node, which is zero if a file of version 1 has no address.
func (o Operator) Node() (member.NodeID, error) {
	node := o.Ticket.Node
	for _, address := range o.Peers {
		id, err := member.ParseNodeID(path.Base(address))
		if err != nil {
			return node, err
		}
		if !node.IsZero() && id != node {
			return node, fmt.Errorf("the operator %q names the nodes %s and %s, and a permissioned network takes one: "+
				"they can vouch for the other later", o.Name, node, id)
		}
		node = id
	}
	return node, nil
}

func checkName(name string) error {
	if name == "" || name != strings.TrimSpace(name) || !genesis.ValidName(name) {
		return fmt.Errorf("the name %.80q must be 1 to %d bytes of printable text, with no space at either end",
			name, genesis.MaxNameBytes)
	}
	return nil
}

// JSON returns the file that ParseOperator reads.
func (o Operator) JSON() []byte {
	text, err := json.MarshalIndent(o, "", "  ")
	if err != nil {
		panic(err) // No field can fail to encode.
	}
	return append(text, '\n')
}

const defaultPeerPort = "4160"

var hostName = regexp.MustCompile(`^[A-Za-z0-9]([A-Za-z0-9.-]*[A-Za-z0-9])?$`)

// host is where others reach a node.
type host struct{ family, name, port string }

// parseHost reads a name or an IP address, with or without a port.
func parseHost(text string) (host, error) {
	name, port, err := net.SplitHostPort(text)
	if err != nil {
		name, port = strings.Trim(text, "[]"), defaultPeerPort
	}
	h := host{"dns", name, port}
	ip, err := netip.ParseAddr(name)
	if ip.Is4() {
		h.family = "ip4"
	} else if err == nil {
		h.family = "ip6"
	}
	number, _ := strconv.Atoi(port)
	if number < 1 || number > 65535 || ip.IsUnspecified() || ip.Zone() != "" ||
		err != nil && !hostName.MatchString(name) {
		return h, fmt.Errorf("%.80q is not a host that others can dial, "+
			"such as node.example.org or 192.0.2.1:4160", text)
	}
	return h, nil
}

func (h host) multiaddresses() []string {
	prefix := "/" + h.family + "/" + h.name
	return []string{prefix + "/tcp/" + h.port, prefix + "/udp/" + h.port + "/quic-v1"}
}

// listeners returns what to bind: every interface, unless only this machine is to dial.
// A name may have addresses of either family.
func (h host) listeners() []string {
	ip4, ip6 := host{"ip4", "0.0.0.0", h.port}.multiaddresses(), host{"ip6", "::", h.port}.multiaddresses()
	switch ip, _ := netip.ParseAddr(h.name); {
	case ip.IsLoopback():
		return h.multiaddresses()
	case h.family == "ip4":
		return ip4
	case h.family == "ip6":
		return ip6
	}
	return append(ip4, ip6...)
}
