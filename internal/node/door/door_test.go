package door

import (
	"context"
	"log/slog"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/health"
)

const lookback = 24

// club is a permissioned chain, and the door of a node that follows it. It is also the rest of that node.
type club struct {
	*ledgertest.Chain
	*testing.T
	keeper   *Keeper
	dir      config.Dir
	settings config.Config
	board    ledgertest.User
	silent   base.Address
	patience time.Duration
}

func (c *club) InStep() bool                              { return true }
func (c *club) Patience() time.Duration                   { return c.patience }
func (c *club) ApplyRoll()                                {}
func (c *club) Acquaintances() map[member.NodeID][]string { return nil }

func (c *club) LastHeard(voter base.Address) base.Round {
	if voter == c.silent {
		return 0
	}
	return c.Ledger.Final().Round()
}

func user(i int) ledgertest.User  { return ledgertest.NewUser(i) }
func nodeKey(n int) sig.Seed      { return sig.Seed{byte(n), 1} }
func node(n int) member.NodeID    { return member.IDOf(nodeKey(n)) }
func selectionKey(i int) *sig.Key { return sig.NewKey(sig.Seed{byte(i), 2}) }
func ticket(n, of int) []member.Ticket {
	return []member.Ticket{member.NewTicket(nodeKey(n), user(of).Address)}
}

// newClub has founder i run node i, which from version 3 on is in the genesis.
func newClub(t *testing.T, version, founders int) *club {
	g := ledgertest.Genesis(founders + 2)
	c := &club{T: t, dir: config.Dir(t.TempDir()), board: user(founders), patience: time.Hour}
	g.Version, g.Authority, g.Params.Lookback = version, c.board.Address, lookback
	for i := range founders {
		selection := sig.VRFPublicKey(selectionKey(i).Public())
		g.Alloc[i].Keys = &genesis.Keys{Vote: sig.PublicKey{byte(i + 1)}, Selection: selection, Last: genesis.LastRound}
		if version >= 3 {
			g.Alloc[i].Node = node(i)
		}
		c.settings.P2P.Peers = append(c.settings.P2P.Peers, "/ip4/127.0.0.1/tcp/1/p2p/"+node(i).String())
	}
	c.Chain = ledgertest.New(t, g)
	for range heardRounds + 1 {
		c.Commit()
	}
	c.open()
	return c
}

func (c *club) open() {
	var err error
	c.keeper, err = Open(Config{Dir: c.dir, Settings: c.settings, Ledger: c.Ledger, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		c.Fatal(err)
	}
	c.keeper.Attach(Parts{Net: c, Pulse: c, Keys: func() []keyring.Info { return nil }})
}

// review is one turn of Run.
func (c *club) review() {
	ended, cancel := context.WithCancel(c.Context())
	cancel()
	if err := c.keeper.Run(ended); err != nil {
		c.Fatal(err)
	}
}

func (c *club) order(from, about ledgertest.User, o member.Order) {
	x := c.Payment(from.Address, about.Address, 0)
	x.Note, x.Lease[0] = o.Note(), byte(c.Ledger.Final().Round())
	c.keeper.Committed(c.Commit(c.Sign(from, x)))
}

func (c *club) remove(i int) { c.order(c.board, user(i), member.Order{Verb: member.Remove}) }

// show has node n show a pass for account i, signed with a key.
func (c *club) show(n, i, key int) {
	signature := selectionKey(key).Sign(member.PassMessage(c.Ledger.GenesisHash(), node(n)))
	c.keeper.Shown(node(n), []member.Pass{{Account: user(i).Address, Signature: signature}})
}

// finds compares nodes 0, 1 and so on with a letter each: admitted, barred, or neither.
func (c *club) finds(want string) {
	c.Helper()
	roll, got := c.keeper.Roll(), ""
	for n := range len(want) {
		got += map[[2]bool]string{{true, false}: "A", {false, true}: "B", {}: "-"}[[2]bool{roll.Admitted[node(n)], roll.Barred[node(n)]}]
	}
	if got != want {
		c.Errorf("the nodes are %s, want %s", got, want)
	}
}

func TestARemovedMemberTakesOutAllTheirNodesAndNoOthers(t *testing.T) {
	c := newClub(t, 3, 4)
	c.show(3, 3, 3)
	for _, n := range []int{4, 5, 0} { // Node 0 has once consented to be theirs too.
		c.order(user(3), user(3), member.Order{Verb: member.Vouch, Tickets: ticket(n, 3)})
	}
	c.show(6, 3, 3)
	c.show(7, 3, 0)
	c.finds("AAAAAAA-")
	c.order(user(3), user(3), member.Order{Verb: member.Unvouch, Nodes: []member.NodeID{node(3), node(4)}})
	c.finds("AAAABAA-")
	c.remove(3)
	c.finds("AAABBBB-")
	c.show(7, 3, 3)
	c.finds("AAABBBBB")

	c.review()
	b, err := OpenBystander(c.dir, c.Ledger.GenesisHash())
	if err != nil || len(b.Roll().Barred) != 1 || !b.Roll().Barred[node(3)] || b.Roll().Open {
		t.Errorf("without its ledger the node goes by %+v: %v", b, err)
	}
}

func TestARemovedVoterStaysOnlyWhileTheNetworkNeedsIt(t *testing.T) {
	for name, c := range map[string]*club{"three": newClub(t, 3, 3), "one down": newClub(t, 3, 4), "stalled": newClub(t, 3, 4)} {
		if name == "one down" {
			c.silent = user(1).Address
		}
		c.show(2, 2, 2)
		c.order(user(2), user(2), member.Order{Verb: member.Vouch, Tickets: ticket(4, 2)})
		c.remove(2)
		if name == "stalled" {
			c.finds("AAB")
			c.patience = -1
			c.review()
		}
		c.silent, c.patience = base.Address{}, time.Hour
		for range lookback - 1 {
			if roll := c.keeper.Roll(); !roll.Admitted[node(2)] || !roll.Barred[node(4)] {
				t.Fatalf("%s: in round %d the roll is %+v", name, c.Ledger.Final().Round(), roll)
			}
			c.keeper.Committed(c.Commit())
		}
		c.finds("AAB")
	}
}

func TestANodeSaysThatOnlyItsKeyGetsItBackIn(t *testing.T) {
	c := newClub(t, 3, 4)
	c.keeper.self = node(3)
	c.show(3, 3, 3)
	c.remove(3)
	for _, tickets := range [][]member.Ticket{nil, ticket(3, 3)} {
		c.order(c.board, user(3), member.Order{Verb: member.Admit, Tickets: tickets})
		c.finds("AAAA")
		var s health.Status
		c.keeper.Describe(&s)
		if slices.Contains(s.Warnings, health.FormerWarning) != (tickets == nil) {
			t.Errorf("with the tickets %v, it warns of %q", tickets, s.Warnings)
		}
	}
}

func TestAPassLapsesWithItsKey(t *testing.T) {
	c := newClub(t, 3, 4)
	register := func(i, key int) {
		x := c.Payment(user(i).Address, base.Address{}, 0)
		selection := sig.VRFPublicKey(selectionKey(key).Public())
		x.Type, x.Keys = txn.KeyReg, &txn.Registration{VoteKey: sig.PublicKey{byte(key)}, SelectionKey: selection, Last: 1e6}
		c.Commit(c.Sign(user(i), x))
	}
	register(5, 8) // Anyone can, and may be listed until they are admitted.
	c.show(4, 5, 8)
	c.show(5, 1, 1)
	c.finds("AAAA-A")
	register(1, 9)
	c.Commit(c.Notice(user(1).Address, txn.NoticePresent))
	c.show(6, 1, 9)
	c.finds("AAAA-AA")
	for range lookback {
		c.Commit()
	}
	c.review()
	c.finds("AAAA--A")

	// Without keys, only the last one counts: the one before may have been stolen.
	offline := c.Payment(user(1).Address, base.Address{}, 0)
	offline.Type = txn.KeyReg
	c.Commit(c.Sign(user(1), offline))
	for range lookback {
		c.Commit()
	}
	c.review()
	c.finds("AAAA--A")
}

func TestANetworkOfRules2ClosesOnceItsVotersHaveUpgraded(t *testing.T) {
	c := newClub(t, 2, 4)
	c.Commit(c.Notice(user(0).Address, txn.NoticeApprove+"version=3"))
	c.show(1, 1, 1)
	c.show(2, 2, 2)
	if !c.keeper.Roll().Open {
		t.Fatal("a voter of the last release would be cut off")
	}
	c.show(3, 3, 3)
	for range 4 {
		c.Commit()
	}
	c.Commit(c.Notice(user(0).Address, txn.NoticeWithdraw))
	for n := 10; n < 10+2*maxProofs; n++ {
		c.show(n, 3, 3)
	}
	c.review()
	c.open()
	c.finds("-AAA")
	c.remove(3)
	c.finds("-AAB")
	if c.keeper.Roll().Open || len(c.keeper.memory.Proofs) != 3+maxProofs {
		t.Errorf("the roll is %+v, with %d proofs", c.keeper.Roll(), len(c.keeper.memory.Proofs))
	}
}

func TestAMemoryOfVersion1IsRead(t *testing.T) {
	m, found, err := loadMemory("testdata/v1.json", base.Digest{1})
	text, _ := os.ReadFile("testdata/v1.json")
	if err != nil || !found || string(m.encode()) != string(text) {
		t.Errorf("%s: %v", m.encode(), err)
	}
}
