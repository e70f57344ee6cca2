package health

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/member"
)

// Company is whom a node talks to, and whom it does not.
type Company struct {
	Connected []Neighbour `json:"connected_peers,omitempty"`
	// OpenToReaders is set if any node that has the genesis may connect, as far as the network's rules go.
	OpenToReaders bool `json:"open_to_readers"`
	// TurnedAway are the peers that this node has lately kept out of a permissioned network.
	TurnedAway []TurnedAway `json:"turned_away,omitempty"`
	Members    []Member     `json:"members,omitempty"`
}

// Owner is the member whose node a peer is or was. It is zero for any other peer.
type Owner struct {
	Member base.Address `json:"member,omitzero"`
	Name   string       `json:"name,omitempty"`
}

// Label returns the member's name, or else their address, or else "".
func (o Owner) Label() string {
	if o.Member.IsZero() {
		return ""
	}
	return cmp.Or(o.Name, o.Member.String())
}

// Neighbour is a connected peer.
type Neighbour struct {
	Peer string `json:"peer_id"`
	Owner
}

// TurnedAway is a peer that was kept out.
type TurnedAway struct {
	Peer string `json:"peer_id"`
	Owner
	Address string         `json:"address"`
	Reason  string         `json:"reason"`
	Times   uint64         `json:"times"`
	Last    base.Timestamp `json:"last_ms"`
}

// Member is one of a permissioned network.
type Member struct {
	Address base.Address `json:"address"`
	Name    string       `json:"name,omitempty"`
	// Nodes are those that they vouch for on the ledger.
	Nodes []member.NodeID `json:"nodes"`
	// KeyHolders are further nodes, which have shown this one that they hold a voting key of theirs.
	KeyHolders []member.NodeID `json:"key_holders,omitempty"`
}

// Admission is what a node's peers say of it, if they keep it out.
type Admission string

// The admissions.
const (
	NotVouchedFor Admission = "not-vouched-for"
	ShutOut       Admission = "shut-out"
)

// explain names no peer, since anyone may read why a node is not ready.
func (a Admission) explain() string {
	switch a {
	case NotVouchedFor:
		return "The network is permissioned, and its nodes refuse this one, since no member vouches for it. " +
			"Run `allot member ticket ACCOUNT --dir FOLDER` for the member whose node it is, " +
			"and have them vouch for it, or the authority admit them with it."
	case ShutOut:
		return "The network's nodes refuse this one, since its member has been removed, or has withdrawn it. " +
			"To return, it needs a member to vouch for it again: see `allot member vouch --help`."
	}
	return ""
}

// OpenWarning is for a permissioned network that cannot be closed before some voters have upgraded.
func OpenWarning(voters []string) string {
	return fmt.Sprintf("Any node that has the genesis can still read this network. "+
		"It closes once these voters run this release, or rules version 3 begins: %s.", some(voters))
}

// FormerWarning is for a node that the ledger shuts out, and that only a voting key gets in.
const FormerWarning = "This node was withdrawn, or its member was once removed. Peers admit it only for its " +
	"voting key, so it would be shut out after an eviction. If it is to stay, run `allot member vouch` for it again."

// LeaversWarning is for removed members who are still connected.
func LeaversWarning(members []string) string {
	return fmt.Sprintf("The network would stall without the votes of %s, who is removed. "+
		"Their voting node stays connected, and reads the chain, until the look-back ends.", some(members))
}

func some(labels []string) string {
	if len(labels) > maxNamed {
		return fmt.Sprintf("%s and %d more", strings.Join(labels[:maxNamed], ", "), len(labels)-maxNamed)
	}
	return strings.Join(labels, ", ")
}
