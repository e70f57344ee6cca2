package governance_test

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/governance"
)

func onVersion2(g *genesis.Genesis) { g.Version = 2 }

func (c *council) pay(from, to int, amount base.Amount) *txn.Group {
	return c.group(txn.Transaction{
		Type: txn.Pay, Sender: user(from), Receiver: user(to), Amount: amount, Fee: 1000,
		LastValid: c.state.Round() + 9,
	}, base.Address{})
}

// evict has some voters approve an eviction, in one block that is far enough from their last notices.
func (c *council) evict(target int, voters ...int) {
	c.Helper()
	c.run(int(governance.NoticeGap), voters[0])
	var notices []*txn.Group
	for _, i := range voters {
		notices = append(notices, c.notice(i, txn.NoticeEvict.About(user(target))))
	}
	c.block(voters[0], notices...)
}

func upTo(n int) (users []int) {
	for i := range n {
		users = append(users, i)
	}
	return users
}

func TestOneOfTenIsSuspendedInTimeAndComesBack(t *testing.T) {
	c := newCouncil(t, equal(10), nil)
	c.run(400, upTo(9)...)
	c.wantVoters(upTo(10)...)
	c.run(32, upTo(9)...)
	c.wantVoters(upTo(9)...)
	c.block(0, c.notice(9, txn.NoticePresent))
	c.wantVoters(upTo(10)...)
	if len(c.state.Agenda().Absent) > 0 {
		t.Errorf("still against the cap: %v", c.state.Agenda().Absent)
	}
}

func TestSuspensionStopsAtTheCap(t *testing.T) {
	four := newCouncil(t, equal(4), nil)
	four.run(1000, 0, 1, 2)
	four.wantVoters(0, 1, 2, 3)

	twenty := newCouncil(t, equal(20), nil)
	twenty.run(1000, upTo(14)...)
	twenty.wantVoters(append(upTo(14), 16, 17, 18, 19)...)
}

func TestRulesVersion2SuspendWithoutACapAndRestInProportion(t *testing.T) {
	c := newCouncil(t, equal(10), onVersion2)
	present := upTo(7)
	c.run(416, present...)
	c.wantVoters(0, 1, 2, 3, 4, 5, 6, 8, 9)
	c.run(159, present...) // A tenth of the stake, times four absences.
	c.wantVoters(0, 1, 2, 3, 4, 5, 6, 8, 9)
	c.run(1, present...)
	c.wantVoters(0, 1, 2, 3, 4, 5, 6, 9)
}

func TestPaymentsThatBreakTheCapEndASuspension(t *testing.T) {
	const offline = 10
	for name, payee := range map[string]int{"to the suspended": 9, "out of the vote": offline} {
		t.Run(name, func(t *testing.T) {
			c := newCouncil(t, equal(10), nil)
			c.run(432, upTo(9)...)
			c.block(0, c.pay(1, payee, 50*base.Coin))
			c.wantVoters(upTo(9)...)
			c.block(0, c.pay(1, payee, 900*base.Coin))
			c.wantVoters(upTo(10)...)
		})
	}
}

func TestTheSuspendedStayWithinTheCapWhateverIsPaid(t *testing.T) {
	const voters, mostPercent = 24, 11
	suspensions := 0
	for seed := range uint64(6) {
		random, stakes := rand.New(rand.NewPCG(seed, 1)), equal(voters)
		for i := range stakes {
			stakes[i] = base.Amount(100+random.IntN(2000)) * base.Coin
		}
		c := newCouncil(t, stakes, func(g *genesis.Genesis) { g.Params.AbsenceRounds = 64 })
		constants, present := books.ConstantsOf(c.g), random.Perm(voters)[:20]
		for range 700 {
			var groups []*txn.Group
			for _, i := range present {
				if governance.NoticeDue(constants, c.state, c.account(i), *c.account(i).Keys, true) {
					groups = append(groups, c.notice(i, txn.NoticePresent))
				}
			}
			if from := random.IntN(voters); random.IntN(8) == 0 {
				groups = append(groups, c.pay(from, random.IntN(voters+2), c.account(from).Balance/3))
			}
			c.block(present[random.IntN(len(present))], groups...)
			var all, suspended base.Amount
			for i := range voters {
				a := c.account(i)
				all += a.Balance
				if a.Suspended() {
					suspended += a.Balance
					suspensions++
				}
			}
			if 100*suspended > mostPercent*all {
				t.Fatalf("seed %d, round %d: %d of %d is suspended", seed, c.state.Round(), suspended, all)
			}
		}
	}
	if suspensions == 0 {
		t.Error("nobody was ever suspended")
	}
}

func TestAnEvictionTakesAQuorumAndEndsOnlyWithARegistration(t *testing.T) {
	c := newCouncil(t, equal(4), nil)
	c.refuses("cannot evict themselves", c.notice(3, txn.NoticeEvict.About(user(3))))
	c.refuses("is no voter", c.notice(0, txn.NoticeEvict.About(user(4))))
	c.refuses("has not approved evicting", c.notice(0, txn.NoticeSpare.About(user(3))))
	c.evict(3, 0, 1)
	c.run(4, 0)
	c.block(0, c.notice(1, txn.NoticeSpare.About(user(3))))
	c.evict(3, 2)
	c.wantVoters(0, 1, 2, 3)

	thief := c.notice(3, txn.NoticePresent)
	c.evict(3, 1)
	c.block(3) // They still lead through the look-back.
	c.wantVoters(0, 1, 2)
	if len(c.state.Agenda().Evictions) > 0 || !slices.Contains(c.state.Agenda().Suspended, user(3)) {
		t.Fatalf("%+v", c.state.Agenda())
	}
	c.refuses("only the voting key", thief)
	c.block(0, c.register(3, 0, 9000))
	c.refuses("only the voting key", thief)
	c.block(0, c.notice(3, txn.NoticePresent))
	c.wantVoters(0, 1, 2, 3)
}

func TestVotersWhoAllEvictEachOtherLoseOnlyOne(t *testing.T) {
	c := newCouncil(t, equal(4), nil)
	for shift := 1; shift < 4; shift++ {
		var notices []*txn.Group
		for i := range 4 {
			notices = append(notices, c.notice(i, txn.NoticeEvict.About(user((i+shift)%4))))
		}
		c.block(0, notices...)
		c.run(4, 1)
	}
	c.wantVoters(1, 2, 3)
}

func TestAnEvictionLeavesOutOnlyTheSuspendedWhomItsApproversKnewOf(t *testing.T) {
	knew := newCouncil(t, equal(10), nil)
	knew.run(432, upTo(9)...)
	for left := 8; left >= 3; left-- {
		knew.evict(left, upTo(left)...)
		knew.wantVoters(upTo(left)...)
	}
	knew.block(0, knew.notice(9, txn.NoticePresent))
	knew.wantVoters(0, 1, 2, 9)

	// Six approve, somebody cuts a voter off, and only then the seventh approves.
	unaware := newCouncil(t, equal(10), nil)
	unaware.evict(8, upTo(6)...)
	unaware.run(432, upTo(9)...)
	unaware.wantVoters(upTo(9)...)
	unaware.evict(8, 6)
	unaware.wantVoters(append(upTo(8), 9)...)
}

func TestEvictingASmallVoterDoesNotFreeTheCap(t *testing.T) {
	c := newCouncil(t, append(equal(10), 10*base.Coin), nil)
	c.run(432, upTo(9)...)
	c.evict(10, upTo(9)...)
	c.run(900, upTo(8)...)
	c.wantVoters(upTo(9)...)
}

func TestAVoterApprovesEvictionsInProportionToTheirStake(t *testing.T) {
	c := newCouncil(t, append(equal(6), 2*base.Coin), nil)
	for target := range 4 {
		c.evict(target, 6)
	}
	c.run(4, 0)
	c.refuses("approves 4 evictions already", c.notice(6, txn.NoticeEvict.About(user(4))))
}

func TestAReplacedKeysApprovalsGoWithIt(t *testing.T) {
	c := newCouncil(t, equal(4), nil)
	c.block(1, c.notice(0, txn.NoticeApprove+"min_fee=1000000000000"))
	c.evict(3, 0)
	c.block(1, c.register(0, 0, 9000))
	c.refuses("must show itself before", c.notice(0, txn.NoticeApprove+"min_fee=2000"))
	if a := c.state.Agenda(); len(a.Approvals) != 1 || len(a.Evictions) != 1 {
		t.Fatalf("%+v", a)
	}
	c.block(1, c.notice(0, txn.NoticePresent))
	if a := c.state.Agenda(); len(a.Approvals)+len(a.Evictions) > 0 {
		t.Errorf("the former key still approves %v and %v", a.Approvals, a.Evictions)
	}
}

// A release that knows only version 2 applies its last block too, and stores the result.
func TestVersion3ChangesNothingBeforeItsFirstBlock(t *testing.T) {
	c := newCouncil(t, equal(4), onVersion2)
	const slow = txn.NoticeApprove + "round_spacing_ms=60000 upgrade_rounds=10000000"
	c.refuses("less than the minimum", c.notice(0, txn.NoticeEvict.About(user(3))))
	const upgrade = txn.NoticeApprove + "version=3"
	c.block(0, c.notice(3, slow), c.notice(0, upgrade), c.notice(1, upgrade), c.notice(2, upgrade))
	for c.state.Agenda().Version == 2 {
		c.block(0)
	}
	if a := c.state.Agenda(); a.Begun != 0 || len(a.Approvals) != 1 {
		t.Fatalf("after the last block of version 2: %+v", a)
	}
	c.refuses("could not be undone", c.notice(3, slow))
	c.block(-1)
	if c.state.Agenda().Begun != 3 || len(c.state.Agenda().Approvals) > 0 {
		t.Errorf("after the first of version 3: %+v", c.state.Agenda())
	}
}

func TestAnAgendaReadsBackWhole(t *testing.T) {
	c := newCouncil(t, equal(10), nil)
	c.run(432, upTo(9)...)
	c.evict(8, 0, 1)
	want := *c.state.Agenda()
	want.LastRestart, want.LastEviction = base.Digest{7}, 9
	r := codec.NewReader(want.Append(nil))
	got := governance.ReadAgenda(r, c.g.Params)
	if err := r.Done("the agenda"); err != nil || len(want.Absent) == 0 || !reflect.DeepEqual(*got, want) {
		t.Errorf("got %+v, want %+v: %v", got, want, err)
	}
}

func hundreds(stakes ...base.Amount) []base.Amount {
	for i := range stakes {
		stakes[i] *= 100 * base.Coin
	}
	return stakes
}

func TestAnEvictionVoidsTheApprovalsOfThoseWhoDidNotApproveIt(t *testing.T) {
	c := newCouncil(t, equal(10), nil)
	c.evict(8, 0, 7, 9)
	c.run(4, 0)
	onItsWay := c.notice(7, txn.NoticeEvict.About(user(6)))
	c.evict(9, upTo(7)...)
	if open := c.state.Agenda().Evictions; len(open) != 1 || open[0].Voter != user(0) {
		t.Errorf("still open: %+v", open)
	}
	c.refuses("made before the eviction", onItsWay)
}

func TestAPaymentToTheSuspendedDoesNotShrinkTheQuorumOfAnEviction(t *testing.T) {
	c := newCouncil(t, hundreds(30, 50, 10, 5, 5), nil)
	c.run(432, 0, 1, 3, 4)
	c.wantVoters(0, 1, 3, 4)
	c.block(0, c.pay(1, 2, 4900*base.Coin), c.notice(0, txn.NoticeEvict.About(user(3))))
	c.wantVoters(upTo(5)...)
}
