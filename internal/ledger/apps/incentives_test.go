package apps_test

import (
	"fmt"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

// These are what staking contracts ask of the ledger.

var voter = ledgertest.NewUser(0)

// wantTrue runs statements that end with a comparison, in a call of the voter's.
func wantTrue(t *testing.T, c *ledgertest.Chain, format string, args ...any) {
	t.Helper()
	source := fmt.Sprintf(format, args...)
	program, round := ledgertest.Program(source), c.Ledger.Final().Round()
	call := c.Transaction(voter, txn.Transaction{Type: txn.AppCall, Call: &txn.Call{
		Approval: program, Clear: program[:1],
	}})
	call.FirstValid, call.LastValid = round+1, round+1
	if err := try(t, c, c.Sign(voter, call)); err != nil {
		t.Errorf("%s: %v", source, err)
	}
}

func TestProgramsLearnWhoLedAndWhoIsPaid(t *testing.T) {
	for version, factor := range map[int]base.Round{2: 0, 3: 1} {
		c := chainOf(t, version)
		c.Commit()
		led := c.Commit().Round()
		c.Proposer = alice.Address
		c.Commit()
		wantTrue(t, c, "txn Sender; acct_params_get AcctLastProposed; assert; int %d; ==", led*factor)
		wantTrue(t, c, "txn Sender; acct_params_get AcctIncentiveEligible; assert; int %d; ==", factor)
		wantTrue(t, c, "txn Sender; voter_params_get VoterIncentiveEligible; assert; int %d; ==", factor)
		wantTrue(t, c, "global CurrentApplicationAddress; acct_params_get AcctIncentiveEligible; pop; !")
	}
}

func TestAMembersStakeIsAnAmountThatContractsCanUse(t *testing.T) {
	for version, each := range map[int]uint64{2: 1, 3: 70_000_000_000_000} {
		g := ledgertest.Genesis(3)
		g.Version, g.Authority = version, ledgertest.NewUser(2).Address
		g.Alloc[1].Keys = g.Alloc[0].Keys
		c := ledgertest.New(t, g)
		wantTrue(t, c, "txn Sender; voter_params_get VoterBalance; assert; int %d; ==", each)
		wantTrue(t, c, "online_stake; int %d; ==", 2*each)
	}
}

func TestTheFeeSinkTakesAnyAmountAndSpendsNothing(t *testing.T) {
	if got := txn.FeeSink.String(); got != "A7NMWS3NT3IUDMLVO26ULGXGIIOUQ3ND2TXSER6EBGRZNOBOUIQXHIBGDE" {
		t.Errorf("the sink is %s", got)
	}
	old := chainOf(t, 2)
	wantRefusal(t, try(t, old, old.Pay(alice, txn.FeeSink, 1)), "below min")

	c := newChain(t)
	burner := c.Deploy(alice, "itxn_begin; int pay; itxn_field TypeEnum; int 2; itxn_field Amount\n"+
		"txna Accounts 1; itxn_field Receiver; itxn_submit")
	c.Commit(c.Pay(alice, txn.FeeSink, 1))
	c.Commit(c.CallApps(alice, txn.Call{App: burner, Accounts: []base.Address{txn.FeeSink}}))
	if got := c.Account(txn.FeeSink).Balance; got != 3 {
		t.Errorf("the sink has %d", got)
	}
	c.Commit(c.Pay(alice, txn.FeeSink, 1_000_000))
	theft := c.Payment(txn.FeeSink, alice.Address, 1)
	g, err := txn.NewGroup([]txn.Signed{theft.Unsigned(nil)})
	if err != nil {
		t.Fatal(err)
	}
	wantRefusal(t, try(t, c, g), "cannot spend from fee sink")
}

func TestProgramsSeeWhatABlockCommitsTo(t *testing.T) {
	c := newChain(t)
	tip := c.Commit(c.Pay(alice, voter.Address, 1)).Tip()
	wantTrue(t, c, "#pragma version 13\nint %d; block BlkSha256TxnCommitment; byte 0x%x; ==",
		tip.Round, tip.PaysetRoot[:])
}
