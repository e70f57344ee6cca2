package governance_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// club is a permissioned chain with one founder.
type club struct {
	*ledgertest.Chain
	t      *testing.T
	orders byte
}

var founder, board, newcomer = ledgertest.NewUser(0), ledgertest.NewUser(1), ledgertest.NewUser(2)

func nodeKey(n int) sig.Seed { return sig.Seed{byte(n), byte(n >> 8), 7} }

func nodeIDs(numbers ...int) (ids []member.NodeID) {
	for _, n := range numbers {
		ids = append(ids, member.IDOf(nodeKey(n)))
	}
	return ids
}

func tickets(of ledgertest.User, numbers ...int) (all []member.Ticket) {
	for _, n := range numbers {
		all = append(all, member.NewTicket(nodeKey(n), of.Address))
	}
	return all
}

func newClub(t *testing.T, version int) *club {
	g := ledgertest.Genesis(3)
	g.Version, g.Authority, g.Alloc[0].Name = version, board.Address, "Acme"
	if version >= 3 {
		g.Alloc[0].Node = nodeIDs(0)[0]
	}
	return &club{Chain: ledgertest.New(t, g), t: t}
}

func (c *club) order(from, to ledgertest.User, o member.Order) *txn.Group {
	x := c.Payment(from.Address, to.Address, 0)
	c.orders++
	x.Note, x.Lease[0] = o.Note(), c.orders
	return c.Sign(from, x)
}

func (c *club) refuses(cause string, from, to ledgertest.User, o member.Order) {
	c.t.Helper()
	e, err := c.Ledger.Final().Evaluator(1)
	if err == nil {
		err = e.Add(c.order(from, to, o))
	}
	if err == nil || !strings.Contains(err.Error(), cause) {
		c.t.Errorf("%s: got %v, want %q", o.Note(), err, cause)
	}
}

func (c *club) lists(who ledgertest.User, name string, nodes, former []member.NodeID) {
	c.t.Helper()
	roll, err := c.Ledger.Final().Roll()
	m, found := roll[who.Address]
	if err != nil || !found || m.Name != name || !slices.Equal(m.Nodes, nodes) || !slices.Equal(m.Former, former) {
		c.t.Errorf("the roll has %+v: %v", m, err)
	}
}

func TestTheRollForgetsNoNode(t *testing.T) {
	c := newClub(t, 3)
	c.lists(founder, "", nodeIDs(0), nil)
	c.refuses("only a member", newcomer, newcomer, member.Order{Verb: member.Vouch, Tickets: tickets(newcomer, 1)})
	c.Commit(c.order(board, newcomer, member.Order{Verb: member.Admit, Name: "Erin", Tickets: tickets(newcomer, 1)}))
	c.Commit(c.order(newcomer, newcomer, member.Order{Verb: member.Vouch, Tickets: tickets(newcomer, 2, 3)}))
	c.Commit(c.order(newcomer, newcomer, member.Order{Verb: member.Unvouch, Nodes: nodeIDs(2)}))
	c.lists(newcomer, "Erin", nodeIDs(1, 3), nodeIDs(2))

	// Nobody speaks for another's node, or for another member.
	c.refuses("is not for the account", newcomer, newcomer, member.Order{Verb: member.Vouch, Tickets: tickets(founder, 0)})
	c.refuses("does not vouch", newcomer, newcomer, member.Order{Verb: member.Unvouch, Nodes: nodeIDs(0)})
	c.Commit(c.order(newcomer, founder, member.Order{Verb: member.Unvouch, Nodes: nodeIDs(0)}))
	if c.Ledger.Final().ChangesMembers() {
		t.Error("a payment to another is taken for an order")
	}

	c.Commit(c.order(board, newcomer, member.Order{Verb: member.Remove}))
	if !c.Ledger.Final().ChangesMembers() {
		t.Error("a removal goes unnoticed")
	}
	c.lists(newcomer, "Erin", nil, nodeIDs(2, 1, 3))
	c.Commit(c.order(board, newcomer, member.Order{Verb: member.Remove, Nodes: nodeIDs(4, 3)}))
	c.Commit(c.order(board, newcomer, member.Order{Verb: member.Admit, Tickets: tickets(newcomer, 1)}))
	c.lists(newcomer, "Erin", nodeIDs(1), nodeIDs(2, 4, 3))
}

func TestANameBelongsToOneAccountForGood(t *testing.T) {
	c := newClub(t, 3)
	named := func(name string) member.Order { return member.Order{Verb: member.Admit, Name: name} }
	c.refuses("which the genesis gives", board, newcomer, named("acrne"))
	c.refuses("is not at most 32 ASCII", board, newcomer, named("Erin\x1b"))
	c.Commit(c.order(board, newcomer, named("Erin")))
	c.Commit(c.order(board, newcomer, named("ERIN")), c.order(board, newcomer, named("Erin Ltd")))
	c.Commit(c.order(board, newcomer, member.Order{Verb: member.Remove}))
	c.refuses("belongs to "+newcomer.Address.String(), board, board, named("er-1n"))
	c.lists(newcomer, "Erin Ltd", nil, nil)
}

func TestAMemberHasSoManyNodesAndCanAlwaysBeRemoved(t *testing.T) {
	c := newClub(t, 3)
	vouch := func(n int) member.Order { return member.Order{Verb: member.Vouch, Tickets: tickets(newcomer, n)} }
	c.Commit(c.order(board, newcomer, member.Order{Verb: member.Admit}))
	var groups []*txn.Group
	for n := range books.MaxMemberNodes {
		groups = append(groups, c.order(newcomer, newcomer, vouch(n)))
	}
	c.Commit(groups...)
	c.refuses("at most 16 nodes", newcomer, newcomer, vouch(books.MaxMemberNodes))

	groups = nil
	for n := books.MaxMemberNodes; n <= books.MaxMemberNodesEver; n++ {
		for _, o := range []member.Order{{Verb: member.Unvouch, Nodes: nodeIDs(n - 1)}, vouch(n)} {
			x := c.Payment(newcomer.Address, newcomer.Address, 0)
			x.Note = o.Note()
			groups = append(groups, c.Sign(newcomer, x))
		}
	}
	c.Commit(groups[:len(groups)-1]...)
	c.refuses("may ever have", newcomer, newcomer, vouch(books.MaxMemberNodesEver))
	c.Commit(c.order(newcomer, newcomer, vouch(20)))
	c.Commit(c.order(board, newcomer, member.Order{Verb: member.Remove, Nodes: nodeIDs(5000)}))
}

func TestRulesVersion2KeepNoRoll(t *testing.T) {
	c := newClub(t, 2)
	c.Commit(c.order(board, newcomer, member.Order{Verb: member.Admit, Name: "Erin"}),
		c.order(board, newcomer, member.Order{Verb: member.Admit, Name: "!"}),
		c.order(newcomer, newcomer, member.Order{Verb: member.Vouch}),
		c.order(founder, founder, member.Order{Verb: member.Vouch, Tickets: tickets(founder, 1)}))
	if c.Account(newcomer.Address).Member {
		t.Error("a note that these rules do not know has admitted a member")
	}
	c.Commit(c.order(board, newcomer, member.Order{Verb: member.Admit}))
	if roll, err := c.Ledger.Final().Roll(); len(roll) > 0 || err != nil || !c.Account(newcomer.Address).Member {
		t.Errorf("the roll is %v: %v", roll, err)
	}
}
