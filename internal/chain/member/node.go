// Package member is what the members of a permissioned network say of themselves and their nodes:
// their names, the orders that change who belongs, and the two proofs that a node is a member's.
// docs/formats/members.md specifies them.
package member

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"

	"github.com/mr-tron/base58"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// NodeID is the public key by which peers know a node. Its text is libp2p's peer ID.
type NodeID sig.PublicKey

// idPrefix is libp2p's wrapping of an Ed25519 key, which makes every ID start with 12D3KooW.
const idPrefix = "\x00\x24\x08\x01\x12\x20"

const idLetters = 52

// IDOf returns the ID of the node that has a peer key.
func IDOf(identity sig.Seed) NodeID { return NodeID(sig.NewKey(identity).Public()) }

// Wrapped returns the bytes of libp2p's peer ID.
func (id NodeID) Wrapped() []byte { return append([]byte(idPrefix), id[:]...) }

// Unwrap undoes Wrapped. It fails for a peer with another type of key.
func Unwrap(wrapped []byte) (id NodeID, ok bool) {
	key, ok := bytes.CutPrefix(wrapped, []byte(idPrefix))
	if !ok || len(key) != len(id) {
		return NodeID{}, false
	}
	return NodeID(key), true
}

func (id NodeID) String() string { return base58.Encode(id.Wrapped()) }

// IsZero reports whether id names no node.
func (id NodeID) IsZero() bool { return id == NodeID{} }

// Compare orders IDs by their bytes.
func (id NodeID) Compare(other NodeID) int { return bytes.Compare(id[:], other[:]) }

// ParseNodeID reads what String wrote.
func ParseNodeID(text string) (NodeID, error) {
	if len(text) == idLetters {
		raw, _ := base58.Decode(text) // What is not base58 gives nothing.
		if id, ok := Unwrap(raw); ok && !id.IsZero() {
			return id, nil
		}
	}
	return NodeID{}, fmt.Errorf("%.60q is not a node's ID, which has %d letters and starts with 12D3KooW",
		text, idLetters)
}

// MarshalText implements encoding.TextMarshaler.
func (id NodeID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (id *NodeID) UnmarshalText(text []byte) (err error) {
	*id, err = ParseNodeID(string(text))
	return err
}

// Ticket is a node's consent to be one member's. A member's nodes are shut out when they leave, so without it
// a member could have anyone's node shut out. It holds no secret, and is of no use to any other member.
type Ticket struct {
	Node      NodeID
	Signature sig.Signature
}

var ticketEncoding = base64.RawURLEncoding.Strict()

func ticketMessage(account base.Address) []byte {
	return append(base.Tag("node-ticket").Begin(nil), account[:]...)
}

// NewTicket signs with a node's peer key.
func NewTicket(identity sig.Seed, account base.Address) Ticket {
	key := sig.NewKey(identity)
	defer key.Wipe()
	return Ticket{NodeID(key.Public()), key.Sign(ticketMessage(account))}
}

// Check reports whether t is for an account.
func (t Ticket) Check(account base.Address) error {
	if !sig.Verify(sig.PublicKey(t.Node), ticketMessage(account), t.Signature) {
		return fmt.Errorf("the ticket of node %s is not for the account %s", t.Node, account)
	}
	return nil
}

func (t Ticket) String() string {
	return t.Node.String() + ":" + ticketEncoding.EncodeToString(t.Signature[:])
}

// ParseTicket reads what String wrote.
func ParseTicket(text string) (t Ticket, err error) {
	id, rest, _ := strings.Cut(text, ":")
	if t.Node, err = ParseNodeID(id); err != nil {
		return Ticket{}, err
	}
	raw, _ := ticketEncoding.DecodeString(rest) // Only the right text comes out the same below.
	copy(t.Signature[:], raw)
	if t.String() != text {
		return Ticket{}, fmt.Errorf("the ticket of node %s is not whole: `allot member ticket` prints it", t.Node)
	}
	return t, nil
}

// MarshalText implements encoding.TextMarshaler.
func (t Ticket) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (t *Ticket) UnmarshalText(text []byte) (err error) {
	*t, err = ParseTicket(string(text))
	return err
}

// Pass shows that a node holds a voting key. The ledger knows whose that is, so a voter's node
// needs no other word, whatever its ID.
type Pass struct {
	Account   base.Address
	Signature sig.Signature // Of PassMessage, by the selection key.
}

// PassMessage names the node, so a pass is of no use to the peers who are shown it.
func PassMessage(network base.Digest, node NodeID) []byte {
	return slices.Concat(base.Tag("node-pass").Begin(nil), network[:], node[:])
}
