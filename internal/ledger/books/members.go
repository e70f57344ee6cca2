package books

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/member"
)

const (
	// MaxMemberNodes bounds the nodes that one member vouches for at a time.
	MaxMemberNodes = 16
	// MaxMemberNodesEver bounds those and the former ones together. None is forgotten, or a member could
	// clear a node's record by vouching for others.
	MaxMemberNodesEver = 1024
	// maxFormerNodes leaves the authority room to name nodes of a member who has used up theirs.
	maxFormerNodes = 2 * MaxMemberNodesEver
)

// Membership is the roll's entry for someone who is or was a member. Account.Member says which.
type Membership struct {
	// Name is empty unless the authority has given one. The genesis may have another.
	Name string
	// Nodes are those that they vouch for, and Former those that they once did. One who is removed has only Former.
	Nodes, Former []member.NodeID
}

// MembershipKey names an account's entry.
func MembershipKey(address base.Address) Key { return KindMember.Key().Address(address) }

// NameKey names the record with the account that was first given a name, or one like it.
func NameKey(name string) Key { return KindName.Key() + Key(member.Likeness(name)) }

// MembershipOf returns an account's entry, if it has one.
func MembershipOf(from Records, address base.Address) (Membership, bool, error) {
	return ReadRecord(from, MembershipKey(address), ReadMembership)
}

// Fits reports whether ReadMembership would take m.
func (m *Membership) Fits() bool {
	return len(m.Nodes) <= MaxMemberNodes && len(m.Former) <= maxFormerNodes
}

// Append encodes m.
func (m *Membership) Append(b []byte) []byte {
	b = codec.AppendBlob(b, []byte(m.Name))
	for _, list := range [][]member.NodeID{m.Nodes, m.Former} {
		b = codec.AppendCount(b, len(list))
		for _, id := range list {
			b = append(b, id[:]...)
		}
	}
	return b
}

// ReadMembership decodes what Append wrote.
func ReadMembership(r *codec.Reader) Membership {
	readIDs := func(most int) []member.NodeID {
		ids := make([]member.NodeID, r.Count(most, len(member.NodeID{})))
		for i := range ids {
			r.Fill(ids[i][:])
		}
		return ids
	}
	return Membership{string(r.Blob(member.MaxNameBytes)), readIDs(MaxMemberNodes), readIDs(maxFormerNodes)}
}
