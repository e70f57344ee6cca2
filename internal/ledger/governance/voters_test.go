package governance_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/sortition"
)

// council is a chain in memory whose first users vote, and which has two more who do not.
type council struct {
	*testing.T
	g     *genesis.Genesis
	state *ledgertest.Memory
}

func user(i int) base.Address { return base.Address{byte(i + 1)} }

func newCouncil(t *testing.T, stakes []base.Amount, change func(*genesis.Genesis)) *council {
	g := ledgertest.Genesis(1)
	g.Alloc, g.Params.Lookback, g.Params.UpgradeRounds = nil, 4, 32
	for i, stake := range append(stakes, 1000*base.Coin, 5000*base.Coin) {
		g.Alloc = append(g.Alloc, genesis.Allocation{Address: user(i), Amount: stake})
		if i < len(stakes) {
			g.Alloc[i].Keys = &genesis.Keys{
				Vote: sig.PublicKey{1, byte(i)}, Selection: sig.VRFPublicKey{101, byte(i)}, Last: genesis.LastRound,
			}
		}
	}
	if change != nil {
		change(g)
	}
	return &council{t, g, ledgertest.NewMemory(g)}
}

func equal(n int) []base.Amount { return slices.Repeat([]base.Amount{1000 * base.Coin}, n) }

func (c *council) group(t txn.Transaction, signer base.Address) *txn.Group {
	g, err := txn.NewGroup([]txn.Signed{{Transaction: t, Sig: sig.Signature{1}, AuthAddr: signer}})
	if err != nil {
		c.Fatal(err)
	}
	return g
}

func (c *council) account(i int) *books.Account {
	a, _ := c.state.Account(user(i))
	return &a
}

func (c *council) notice(i int, n txn.Notice) *txn.Group {
	signer := base.Address(c.account(i).Registered().Selection)
	return c.group(n.Transaction(user(i), c.state.Round(), base.Digest{1}), signer)
}

func (c *council) register(i int, first, last base.Round) *txn.Group {
	keys := &txn.Registration{
		VoteKey: sig.PublicKey{2, byte(i)}, SelectionKey: sig.VRFPublicKey{102, byte(i)}, First: first, Last: last,
	}
	t := txn.Transaction{Type: txn.KeyReg, Sender: user(i), Fee: 1000, LastValid: c.state.Round() + 9, Keys: keys}
	return c.group(t, base.Address{})
}

// block adds one that a user leads, or an empty one for −1.
func (c *council) block(leader int, groups ...*txn.Group) {
	c.Helper()
	e, err := eval.NewEvaluator(books.ConstantsOf(c.g), c.state)
	for i := 0; err == nil && i < len(groups); i++ {
		err = e.Add(groups[i])
	}
	var d *eval.Delta
	if err == nil {
		d, err = e.Finish(user(leader))
	}
	if err != nil {
		c.Fatalf("round %d: %v", c.state.Round()+1, err)
	}
	c.state = c.state.With(d)
}

// run has some users lead in turn.
func (c *council) run(rounds int, leaders ...int) {
	for i := range rounds {
		c.block(leaders[i%len(leaders)])
	}
}

func (c *council) refuses(cause string, g *txn.Group) {
	c.Helper()
	e, _ := eval.NewEvaluator(books.ConstantsOf(c.g), c.state)
	if err := e.Add(g); !strings.Contains(fmt.Sprint(err), cause) {
		c.Fatalf("got %v, want %q", err, cause)
	}
}

func (c *council) wantVoters(want ...int) {
	c.Helper()
	voters, _ := c.state.Voters(1)
	var got []int
	var total sortition.Stake
	for _, v := range voters {
		got, total = append(got, int(v[0])-1), total+sortition.Stake(c.account(int(v[0])-1).Balance)
	}
	if !slices.Equal(got, want) || total != c.state.Totals().Stake {
		c.Fatalf("after round %d the voters are %d, want %d; they hold %d of %d",
			c.state.Round(), got, want, total, c.state.Totals().Stake)
	}
}

func TestNobodyIsSuspendedForWhatIsNotTheirFault(t *testing.T) {
	for name, play := range map[string]func(*council){
		"only empty blocks":           func(c *council) { c.run(900, -1) },
		"one leader who shows nobody": func(c *council) { c.run(900, 0) },
		"never leading, with notices": func(c *council) {
			constants := books.ConstantsOf(c.g)
			for i := range 900 {
				if governance.NoticeDue(constants, c.state, c.account(3), *c.account(3).Keys, true) {
					c.block(0, c.notice(3, txn.NoticePresent))
				}
				c.block(i % 3)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			// The fourth would fit under the cap, and the last is too small to be missed.
			c := newCouncil(t, append(equal(3), 300*base.Coin, base.Coin/2), nil)
			play(c)
			c.wantVoters(0, 1, 2, 3, 4)
		})
	}
}

func TestKeysCountOnceTheirNodeHasShownItself(t *testing.T) {
	c := newCouncil(t, equal(4), nil)
	c.refuses("too far ahead", c.register(0, 1e9, genesis.LastRound))
	c.refuses("before they could vote", c.register(0, 0, 5))
	old := c.account(0).Keys
	c.block(1, c.register(0, 0, 9000), c.register(4, 0, 9000), c.register(5, 0, 9000))
	c.wantVoters(0, 1, 2, 3)
	if c.account(0).Keys != old {
		t.Fatal("the old keys do not vote meanwhile")
	}
	c.refuses("only the voting key", c.group(txn.NoticePresent.Transaction(user(4), 0, base.Digest{1}), base.Address{}))
	c.refuses("only if its node is still there", c.notice(5, txn.NoticePresent))
	c.block(1, c.notice(0, txn.NoticePresent), c.notice(4, txn.NoticePresent))
	c.wantVoters(0, 1, 2, 3, 4)
	if c.account(0).Keys.Last != 9000 {
		t.Fatal("the new keys do not vote")
	}
	c.refuses("can send the next in round 6", c.notice(4, txn.NoticePresent))
	c.run(int(governance.Probation), 1)
	c.block(1, c.notice(5, txn.NoticePresent))
	c.wantVoters(0, 1, 2, 3, 4, 5)
}

func TestKeysExpireUnlessTheyAreTheLast(t *testing.T) {
	c := newCouncil(t, append(equal(2), base.Coin), func(g *genesis.Genesis) {
		g.Alloc[0].Keys.Last, g.Alloc[1].Keys.Last = 20, 30
	})
	c.run(20, -1)
	c.wantVoters(1, 2)
	c.run(1100, -1)
	c.wantVoters(1, 2)
}

func TestAChangeNeedsAQuorumThroughItsWait(t *testing.T) {
	c := newCouncil(t, append(equal(4), base.Coin/2), nil)
	const approve = txn.NoticeApprove + "min_fee=2000"
	c.refuses("too little for this notice", c.notice(4, approve))
	c.refuses("must be spelt", c.notice(0, txn.NoticeApprove+"min_fee=02000"))
	c.refuses("in force already", c.notice(0, txn.NoticeApprove+"min_fee=1000"))
	c.refuses("has approved nothing", c.notice(0, txn.NoticeWithdraw))
	wantFee := func(want base.Amount) {
		t.Helper()
		if got := c.state.Agenda().Params.MinFee; got != want {
			t.Fatalf("after round %d the fee is %d, want %d", c.state.Round(), got, want)
		}
	}
	c.block(0, c.notice(0, approve), c.notice(1, approve), c.notice(2, txn.NoticeApprove+"min_fee=3000"))
	c.run(40, 0, 1, 2, 3)
	c.block(0, c.notice(2, approve))
	c.run(30, 0, 1, 2, 3)
	c.block(0, c.notice(1, txn.NoticeWithdraw))
	c.run(40, 0, 1, 2, 3)
	wantFee(1000)
	c.block(0, c.notice(3, approve))
	c.run(31, 0, 1, 2, 3)
	wantFee(1000)
	c.run(1, -1)
	wantFee(2000)
	if len(c.state.Agenda().Approvals) > 0 {
		t.Errorf("left over: %v", c.state.Agenda().Approvals)
	}
	c.refuses("less than the minimum of 1 × 2000", c.register(0, 0, 9000))
}

func TestAnApprovalLapses(t *testing.T) {
	c := newCouncil(t, equal(4), nil)
	c.block(0, c.notice(0, txn.NoticeApprove+"min_fee=2000"))
	c.run(31, 0)
	later := eval.Unchanged(governance.ApprovalRounds+31, c.state.Totals(), c.state.Agenda())
	if len(c.state.Agenda().Approvals) != 1 {
		t.Fatal("it has lapsed at once")
	}
	c.state = c.state.With(later)
	c.block(0)
	if len(c.state.Agenda().Approvals) != 0 {
		t.Error("it stands")
	}
}

func TestRulesVersion1HasNoNotices(t *testing.T) {
	c := newCouncil(t, equal(4), func(g *genesis.Genesis) { g.Version, g.Params.Patience = 1, genesis.Patience{} })
	c.refuses("less than the minimum", c.notice(0, txn.NoticePresent))
	c.block(0, c.register(4, 0, 9000))
	c.run(900, 0, 1, 2, 4)
	c.wantVoters(0, 1, 2, 3, 4)
	if c.account(0).Standing != nil || len(c.state.Agenda().Append(nil)) > 0 {
		t.Error("the state has something that the first release lacks")
	}
}

func TestAChangeIsCountedOnceMoreBeforeItTakesEffect(t *testing.T) {
	c := newCouncil(t, equal(4), nil)
	const approve = txn.NoticeApprove + "min_fee=2000"
	c.run(9, 0)
	c.block(0, c.notice(0, approve), c.notice(1, approve), c.notice(2, approve))
	c.run(25, 0) // Past the last roll call of its wait.
	c.block(0, c.group(txn.Transaction{
		Type: txn.Pay, Sender: user(2), Receiver: user(3), Amount: 900 * base.Coin, Fee: 1000, LastValid: 99,
	}, base.Address{}))
	c.run(20, 0)
	if c.state.Agenda().Params.MinFee != 1000 {
		t.Error("just over half of the stake has changed the fee")
	}
}

func TestTheWaitForAChangeStartsAfterARestartsEmptyBlocks(t *testing.T) {
	c := newCouncil(t, equal(4), nil)
	const approve = txn.NoticeApprove + "min_fee=2000"
	c.block(0, c.notice(0, approve), c.notice(1, approve))
	e, _ := eval.NewEvaluator(books.ConstantsOf(c.g), c.state)
	if _, err := e.Restart(base.Digest{1}, []base.Address{user(0), user(1)}); err != nil {
		t.Fatal(err)
	}
	d, err := e.Finish(user(0))
	if err != nil {
		t.Fatal(err)
	}
	if a := d.Agenda.After; a.Scheduled.Round != a.Resumes()+33 {
		t.Errorf("the change is for round %d, and nobody can withdraw until after round %d",
			a.Scheduled.Round, a.Resumes())
	}
}

func TestALargeStakeWhoseKeysHaveExpiredIsOnProbationAgain(t *testing.T) {
	c := newCouncil(t, equal(2), func(g *genesis.Genesis) { g.Alloc[0].Keys.Last = 20 })
	c.run(40, 1)
	c.block(1, c.register(0, 0, 9000))
	c.refuses("only if its node is still there", c.notice(0, txn.NoticePresent))
	c.run(int(governance.Probation), 1)
	c.block(1, c.notice(0, txn.NoticePresent))
	c.wantVoters(0, 1)
}
