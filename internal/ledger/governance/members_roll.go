package governance

import (
	"bytes"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// Roll is the records with the members' names and nodes.
type Roll interface {
	books.Records
	Set(books.Key, []byte) error
}

// enrol changes an account's entry as an order says.
func (c *Clerk) enrol(roll Roll, address base.Address, order *member.Order) error {
	m, _, err := books.MembershipOf(roll, address)
	if err != nil {
		return err
	}
	if order.Name != "" {
		if err := c.reserveName(roll, address, order.Name); err != nil {
			return err
		}
		m.Name = order.Name
	}
	for _, ticket := range order.Tickets {
		if err := letIn(&m, address, ticket); err != nil {
			return err
		}
	}
	leaving := order.Nodes
	if order.Verb == member.Remove {
		leaving = slices.Concat(m.Nodes, leaving)
	}
	for _, id := range leaving {
		// Only the authority's word is taken for whose a node is.
		if order.Verb == member.Unvouch && !slices.Contains(m.Nodes, id) {
			return books.Refuse("%s does not vouch for the node %s", address, id)
		}
		m.Nodes, m.Former = without(m.Nodes, id), append(without(m.Former, id), id)
	}
	if !m.Fits() {
		return books.Refuse("the roll has no room for more nodes of %s: remove them without naming any", address)
	}
	return roll.Set(books.MembershipKey(address), m.Append(nil))
}

func without(ids []member.NodeID, id member.NodeID) []member.NodeID {
	return slices.DeleteFunc(ids, func(other member.NodeID) bool { return other == id })
}

func letIn(m *books.Membership, address base.Address, ticket member.Ticket) error {
	m.Nodes, m.Former = append(without(m.Nodes, ticket.Node), ticket.Node), without(m.Former, ticket.Node)
	switch {
	case len(m.Nodes) > books.MaxMemberNodes:
		return books.Refuse("a member vouches for at most %d nodes: withdraw one first", books.MaxMemberNodes)
	case len(m.Nodes)+len(m.Former) > books.MaxMemberNodesEver:
		return books.Refuse("%s has had the %d nodes that a member may ever have: reuse the peer.key of one",
			address, books.MaxMemberNodesEver)
	}
	if err := ticket.Check(address); err != nil {
		return books.Refuse("%v", err)
	}
	return nil
}

// reserveName gives a name, and all like it, to one account for good, so that nobody can pose as one who has left.
func (c *Clerk) reserveName(roll Roll, address base.Address, name string) error {
	owner, err := roll.Record(books.NameKey(name))
	if err != nil {
		return err
	}
	if len(owner) > 0 && !bytes.Equal(owner, address[:]) {
		return books.Refuse("the name %q, or one like it, belongs to %s", name, base.Address(owner))
	}
	likeness := member.Likeness(name)
	for i := range c.constants.Genesis.Alloc {
		a := &c.constants.Genesis.Alloc[i]
		if a.Name != "" && a.Address != address && member.Likeness(a.Name) == likeness {
			return books.Refuse("the name %q is too like %q, which the genesis gives to %s", name, a.Name, a.Address)
		}
	}
	return roll.Set(books.NameKey(name), address[:])
}
