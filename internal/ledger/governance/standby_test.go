package governance_test

import (
	"reflect"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/governance"
)

var spareKeys = txn.Registration{VoteKey: sig.PublicKey{3}, SelectionKey: sig.VRFPublicKey{103}, Last: genesis.LastRound}

func (c *council) standby(i int, keys *txn.Registration) *txn.Group {
	return c.group(txn.Transaction{
		Type: txn.KeyReg, Sender: user(i), Fee: 1000, LastValid: c.state.Round() + 9, Keys: keys,
		Note: []byte(txn.NoteStandby),
	}, base.Address{})
}

func (c *council) noticeBy(i int, key sig.VRFPublicKey, n txn.Notice) *txn.Group {
	return c.group(n.Transaction(user(i), c.state.Round(), base.Digest{1}), base.Address(key))
}

func (c *council) fromStandby(i int, n txn.Notice) *txn.Group {
	return c.noticeBy(i, c.account(i).StandbyKeys().Selection, n)
}

// takeOver has the standby of user 0 take over as soon as it may, while user 1 leads.
func (c *council) takeOver() {
	c.Helper()
	c.block(1, c.fromStandby(0, txn.NoticeClaim))
	c.run(int(governance.AnswerRounds)-1, 1)
	c.block(1, c.fromStandby(0, txn.NoticeTakeOver))
}

func withStandby(t *testing.T) *council {
	c := newCouncil(t, equal(4), nil)
	c.block(1, c.standby(0, &spareKeys))
	return c
}

func TestAStandbyTakesOverOnlyAfterAClaimThatIsNotAnswered(t *testing.T) {
	c := withStandby(t)
	first := *c.account(0).Keys
	c.refuses("no claim that is unanswered", c.fromStandby(0, txn.NoticeTakeOver))
	c.block(1, c.fromStandby(0, txn.NoticeClaim))
	c.refuses("made its claim already", c.fromStandby(0, txn.NoticeClaim))
	if !governance.NoticeDue(books.ConstantsOf(c.g), c.state, c.account(0), first, true) {
		t.Fatal("the first node sees no need to answer")
	}
	for range governance.AnswerRounds - 1 {
		if governance.TakeoverDue(c.account(0), c.state.Round()) || c.state.Agenda().Hurry <= c.state.Round() {
			t.Fatalf("after round %d the takeover is due, or the network idles", c.state.Round())
		}
		c.refuses("has until round 18 to answer", c.fromStandby(0, txn.NoticeTakeOver))
		c.block(1)
	}
	if !governance.TakeoverDue(c.account(0), c.state.Round()) || *c.account(0).Keys != first {
		t.Fatalf("after the wait: %+v", c.account(0))
	}
	c.block(1, c.fromStandby(0, txn.NoticeTakeOver))
	if a := c.account(0); a.Keys.Vote != spareKeys.VoteKey || *a.StandbyKeys() != first {
		t.Fatalf("the keys are not swapped: %+v and %+v", a.Keys, a.StandbyKeys())
	}
	if got, want := c.state.Agenda().Hurry, c.state.Round()+c.g.Params.Horizon(); got != want {
		t.Fatalf("the network hurries up to round %d, and the new key votes from round %d", got, want)
	}
	c.refuses("only the voting key", c.noticeBy(0, first.Selection, txn.NoticePresent))
	c.wantVoters(0, 1, 2, 3)
}

func TestANoticeOrABlockAnswersAClaim(t *testing.T) {
	for name, answer := range map[string]func(*council){
		"notice": func(c *council) { c.block(1, c.notice(0, txn.NoticePresent)) },
		"block":  func(c *council) { c.block(0) },
	} {
		t.Run(name, func(t *testing.T) {
			c := withStandby(t)
			c.block(1, c.fromStandby(0, txn.NoticeClaim))
			answer(c)
			if hurry := c.state.Agenda().Hurry; hurry > c.state.Round() {
				t.Fatalf("the network hurries on up to round %d", hurry)
			}
			c.refuses("next claim in round 6", c.fromStandby(0, txn.NoticeClaim))
			c.run(2*int(governance.AnswerRounds), 1)
			c.refuses("no claim that is unanswered", c.fromStandby(0, txn.NoticeTakeOver))
			c.takeOver()
		})
	}
}

func TestAnAnswerDoesNotSlowAnotherVotersTakeover(t *testing.T) {
	for _, order := range [][]int{{0, 2}, {2, 0}} {
		c := withStandby(t)
		c.block(1, c.standby(2, &spareKeys))
		for _, i := range order {
			c.block(1, c.fromStandby(i, txn.NoticeClaim))
		}
		c.block(2, c.notice(2, txn.NoticePresent))
		if due := c.account(0).Presence().Standby.Claimed + governance.AnswerRounds; c.state.Agenda().Hurry < due {
			t.Errorf("claims for %v: the network idles before round %d", order, due)
		}
	}
}

func TestAStandbyHasNoOtherSay(t *testing.T) {
	c := withStandby(t)
	for _, n := range []txn.Notice{txn.NoticePresent, txn.NoticeApprove + "min_fee=5", txn.NoticeEvict.About(user(1))} {
		c.refuses("only the voting key", c.fromStandby(0, n))
	}
	c.refuses("only the standby", c.notice(0, txn.NoticeClaim))
	c.refuses("only the standby", c.noticeBy(1, spareKeys.SelectionKey, txn.NoticeClaim))
}

func TestTwoNodesDoNotTakeTurnsForEver(t *testing.T) {
	c := withStandby(t)
	for range governance.MaxTakeovers - 1 {
		c.takeOver()
	}
	c.run(int(governance.CalmRounds), 0, 1, 2, 3)
	for range governance.MaxTakeovers {
		c.takeOver()
	}
	c.refuses("taken turns 4 times", c.fromStandby(0, txn.NoticeClaim))
	c.run(int(governance.CalmRounds), 0, 1, 2, 3)
	c.refuses("taken turns 4 times", c.fromStandby(0, txn.NoticeClaim))
	c.block(1, c.standby(0, &txn.Registration{VoteKey: sig.PublicKey{4}, SelectionKey: sig.VRFPublicKey{4}, Last: 1 << 20}))
	c.takeOver()
}

func TestWhatEndsAStandby(t *testing.T) {
	offline := txn.Transaction{Type: txn.KeyReg, Sender: user(0), Fee: 1000, LastValid: 99}
	for name, end := range map[string]func(*council){
		"removal":       func(c *council) { c.block(1, c.standby(0, nil)) },
		"a new key":     func(c *council) { c.block(1, c.register(0, 0, genesis.LastRound)) },
		"going offline": func(c *council) { c.block(1, c.group(offline, base.Address{})) },
		"an eviction": func(c *council) {
			evict := txn.NoticeEvict.About(user(0))
			c.block(1, c.notice(1, evict), c.notice(2, evict), c.notice(3, evict))
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := withStandby(t)
			c.takeOver() // The former key is the standby now, and may be a thief's.
			former := c.account(0).StandbyKeys().Selection
			c.block(1, c.fromStandby(0, txn.NoticeClaim))
			end(c)
			c.run(int(governance.AnswerRounds), 1)
			c.refuses("only the standby", c.noticeBy(0, former, txn.NoticeTakeOver))
			if votes := name == "removal" || name == "a new key"; votes != (c.account(0).Keys != nil) {
				t.Fatalf("the account has the keys %+v", c.account(0).Keys)
			}
		})
	}
}

func TestAStandbyThatCouldNotVoteIsRefused(t *testing.T) {
	c := newCouncil(t, append(equal(4), base.Coin/2), nil)
	own := c.account(0).Keys
	changed := func(change func(*txn.Registration)) *txn.Registration {
		keys := spareKeys
		change(&keys)
		return &keys
	}
	c.refuses("key of its own", c.standby(0, changed(func(k *txn.Registration) { k.VoteKey = own.Vote })))
	c.refuses("key of its own", c.standby(0, changed(func(k *txn.Registration) { k.SelectionKey = own.Selection })))
	c.refuses("too far ahead", c.standby(0, changed(func(k *txn.Registration) { k.First = 99 })))
	c.refuses("before they could vote", c.standby(0, changed(func(k *txn.Registration) { k.Last = 3 })))
	c.refuses("no key can pass", c.standby(0, changed(func(k *txn.Registration) { k.Last++ })))
	c.refuses("for good", c.standby(0, &txn.Registration{NonParticipating: true}))
	c.refuses("has no standby", c.standby(0, nil))
	c.refuses("too little for a standby", c.standby(4, &spareKeys))
	c.refuses("is no voter", c.standby(5, &spareKeys))
	c.block(1, c.register(1, 0, genesis.LastRound), c.standby(0, changed(func(k *txn.Registration) { k.Last = 15 })))
	c.refuses("must show itself", c.standby(1, &spareKeys))
	c.block(1, c.fromStandby(0, txn.NoticeClaim))
	c.run(int(governance.AnswerRounds), 1)
	c.refuses("before they could vote", c.fromStandby(0, txn.NoticeTakeOver))
}

func TestAStandbyEndsASuspensionAndKeepsApprovals(t *testing.T) {
	c := newCouncil(t, equal(10), func(g *genesis.Genesis) { g.Params.AbsenceRounds = 64 })
	c.block(1, c.standby(0, &spareKeys), c.notice(0, txn.NoticeApprove+"min_fee=5"))
	c.takeOver()
	if _, approves := c.state.Agenda().ApprovalOf(user(0)); !approves {
		t.Fatal("the takeover has dropped an approval")
	}
	c.run(200, 1, 2, 3, 4, 5, 6, 7, 8, 9)
	c.wantVoters(1, 2, 3, 4, 5, 6, 7, 8, 9)
	c.takeOver()
	c.wantVoters(0, 1, 2, 3, 4, 5, 6, 7, 8, 9)
	if absent := c.state.Agenda().Absent; len(absent) > 0 {
		t.Fatalf("%v still count against the cap", absent)
	}
}

func TestRulesVersion2HasNoStandbys(t *testing.T) {
	c := newCouncil(t, equal(4), func(g *genesis.Genesis) { g.Version = 2 })
	c.block(1, c.standby(0, &spareKeys))
	if a := c.account(0); a.StandbyKeys() != nil || a.Registered().Vote != spareKeys.VoteKey {
		t.Fatalf("it is not an ordinary registration: %+v", a.Standing)
	}
	if _, is := c.state.Agenda().NoticeIn(c.notice(0, txn.NoticeClaim)); is {
		t.Fatal("a claim is a notice")
	}
}

func TestAStandbyIsStored(t *testing.T) {
	c := withStandby(t)
	c.takeOver()
	c.run(int(c.g.Params.Horizon()), 1)
	c.block(1, c.fromStandby(0, txn.NoticeClaim))
	account, agenda := c.account(0), c.state.Agenda()
	if read := books.ReadAccount(codec.NewReader(account.Append(nil))); !reflect.DeepEqual(&read, account) {
		t.Fatalf("wrote %+v and read %+v", account.Standing.Standby, read.Standing.Standby)
	}
	read := governance.ReadAgenda(codec.NewReader(agenda.Append(nil)), c.g.Params)
	if read.Hurry != agenda.Hurry || read.HurriesFor != user(0) {
		t.Fatalf("wrote %+v and read %+v", agenda, read)
	}
}
