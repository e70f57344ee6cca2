package ledger_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/pool"
)

// registerAs registers a user's key as the selection key of an account, or takes it offline.
func registerAs(c *ledgertest.Chain, account ledgertest.User, selection *ledgertest.User) *txn.Group {
	x := c.Payment(account.Address, base.Address{}, 0)
	x.Type = txn.KeyReg
	if selection != nil {
		x.Keys = &txn.Registration{
			VoteKey: sig.PublicKey{9}, SelectionKey: sig.VRFPublicKey(selection.Address), Last: genesis.LastRound,
		}
	}
	return c.Sign(account, x)
}

func restartAlone(t *testing.T, c *ledgertest.Chain, v rules.Version, voter ledgertest.User) {
	t.Helper()
	r := block.NewRestartOn(v, c.Ledger.Final().Tip(), []base.Address{voter.Address}, nil)
	must(t, c.Ledger.CommitRestart(r.With(voter.Address, voter.Key.Sign(r.Message()))))
	must(t, c.Ledger.Resume())
	c.Proposer = voter.Address
}

func TestAHolderWhoWentOfflineBesideAForgottenVoterCanRestart(t *testing.T) {
	c := ledgertest.New(t, ledgertest.Genesis(1))
	owner, dust, newKey := ledgertest.NewUser(0), ledgertest.NewUser(1), ledgertest.NewUser(2)
	c.Commit(c.Pay(owner, dust.Address, base.Coin/5), registerAs(c, dust, &dust))
	c.Commit(c.Notice(dust.Address, txn.NoticePresent))
	c.Commit(registerAs(c, owner, nil))
	for range c.Ledger.Params().Horizon() - 1 {
		c.Commit()
	}
	payset := block.Payset{registerAs(c, owner, &newKey)}
	r := block.NewRestart(c.Ledger.Final().Tip(), []base.Address{owner.Address}, payset)
	err := c.Ledger.CommitRestart(r.WithForgetful(owner.Address, newKey.Key.Sign(r.ForgetfulMessage())))
	if err != nil {
		t.Fatal(err)
	}
	if own, _ := c.Ledger.Final().Stakes().Voter(owner.Address); own.Stake != c.Ledger.Final().Totals().Stake {
		t.Errorf("the owner has %d of %d", own.Stake, c.Ledger.Final().Totals().Stake)
	}
}

func TestOnlyANoticeThatNamesARestartUndoesIt(t *testing.T) {
	for _, version := range []int{2, genesis.Version} {
		old, users := votersChain(t, version)
		restarted, _ := votersChain(t, version)
		rival, _ := votersChain(t, version)
		restartAlone(t, restarted, rules.Latest, users[0])
		restartAlone(t, rival, rules.Latest, users[1])
		for old.Ledger.Final().Round() < restarted.Ledger.Final().Round() {
			old.Commit()
		}
		for _, other := range []*ledgertest.Chain{old, rival} {
			copied := other.Notice(users[1].Address, txn.NoticePresent)
			other.Commit(copied)
			_, err := restarted.Ledger.Apply(restarted.Block(restarted.Ledger.Final(), copied))
			if !strings.Contains(fmt.Sprint(err), "for another ledger") {
				t.Fatalf("a copied notice: %v", err)
			}
		}
		restarted.Reopen()
		after := restarted.Commit(restarted.Notice(users[1].Address, txn.NoticePresent))
		if _, back := after.Stakes().Voter(users[1].Address); !back {
			t.Error("a voter's own notice does not bring them back")
		}
	}
}

func TestAStoredRestartOfRulesVersion2StillApplies(t *testing.T) {
	c, users := votersChain(t, 2)
	r := block.NewRestartOn(rules.V2, c.Ledger.Final().Tip(), []base.Address{users[0].Address}, nil)
	_, err := c.Ledger.CheckRestart(r.WithForgetful(users[0].Address, users[0].Key.Sign(r.ForgetfulMessage())))
	if !errors.Is(err, ledger.ErrInvalid) {
		t.Errorf("with a signature that those rules lack: %v", err)
	}
	restartAlone(t, c, rules.V2, users[0])
	a := c.Commit(c.Notice(users[1].Address, txn.NoticePresent)).Agenda()
	if a.Version != rules.V2 || !a.LastRestart.IsZero() {
		t.Errorf("%+v", a)
	}

	c, _ = votersChain(t, genesis.Version)
	_, err = c.Ledger.CheckRestart(block.NewRestartOn(rules.V2, c.Ledger.Final().Tip(), r.Stay, nil))
	if !errors.Is(err, ledger.ErrInvalid) {
		t.Errorf("a restart goes back to earlier rules: %v", err)
	}
}

func TestAChosenVersionShowsInTheFirstProposedBlock(t *testing.T) {
	c, users := votersChain(t, 2)
	refuses := func(v rules.Version) {
		t.Helper()
		k := c.Block(c.Ledger.Final())
		k.Version = v
		if _, err := c.Ledger.Apply(k); !errors.Is(err, ledger.ErrInvalid) {
			t.Fatalf("block %d of version %d: %v", k.Round, v, err)
		}
	}
	var notices []*txn.Group
	for _, u := range users {
		notices = append(notices, c.Notice(u.Address, txn.NoticeApprove+"version=3"))
	}
	c.Commit(notices...)
	refuses(rules.V3)
	for c.Ledger.Final().Agenda().Version == rules.V2 {
		c.Proposer = users[c.Ledger.Final().Round()%4].Address
		c.Commit()
	}
	refuses(rules.V2)
	empty, err := c.Ledger.Apply(block.New(c.Ledger.Final().Tip().Empty(), nil))
	if err != nil {
		t.Fatal(err)
	}
	if got := c.Apply(empty).Tip().Version; got != rules.V3 {
		t.Errorf("after an empty block comes one of version %d", got)
	}
}

func TestAFullPoolTakesANotice(t *testing.T) {
	c, users := votersChain(t, genesis.Version)
	p, flooder := pool.New(c.Ledger, pool.Config{MaxBytes: 20_000}), ledgertest.NewUser(4)
	var refusals []error
	for refusals == nil {
		refusals = p.Submit(c.Pay(flooder, flooder.Address, 0))
	}
	if !errors.Is(refusals[0], pool.ErrFull) {
		t.Fatal(refusals)
	}
	var notices []*txn.Group
	for _, u := range users {
		notices = append(notices, c.Notice(u.Address, txn.NoticeApprove+"min_fee=100000"))
	}
	if errs := p.Submit(notices...); errs != nil {
		t.Fatal(errs)
	}
	p.Rebase(c.Commit())
	if payset := p.Payset(c.Ledger.Final()); !slices.Contains(payset, notices[3]) {
		t.Error("the next block lacks the notice")
	}
}

// A logic signature takes fewer bytes than any other,
// so so many fit in the largest block that no decoder would take them.
func TestEveryValidBlockOfTinyGroupsCanBeDecoded(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes a full block of the largest size")
	}
	g := ledgertest.Genesis(1)
	g.Params.BlockBytes = genesis.MaxBlockBytes
	c, logic := ledgertest.New(t, g), &txn.LogicSig{Program: ledgertest.Program("pushint 1")}
	account := txn.ProgramAddress(logic.Program)
	c.Commit(c.Pay(ledgertest.NewUser(0), account, 1000*base.Coin))
	p := pool.New(c.Ledger, pool.Config{})
	for i := range block.MaxPaysetGroups + 1 {
		x := txn.Transaction{
			Type: txn.Pay, Sender: account, Fee: 1000 + base.Amount(i%8),
			LastValid: 40_000 + base.Round(i/8), GenesisHash: c.Ledger.GenesisHash(),
		}
		group, err := txn.NewGroup([]txn.Signed{x.WithLogic(logic, account)})
		if err != nil {
			t.Fatal(err)
		}
		if errs := p.Submit(group); errs != nil {
			t.Fatalf("group %d: %v", i, errs)
		}
	}
	_, err := c.Ledger.Apply(c.Block(c.Ledger.Final(), p.Waiting()...))
	if !strings.Contains(fmt.Sprint(err), "groups where the limit") {
		t.Fatalf("a block of them all: %v", err)
	}
	final := c.Commit(p.Payset(c.Ledger.Final())...)
	stored, err := c.Store.FinalBlock(final.Round())
	if err != nil || len(stored.Payset) != block.MaxPaysetGroups {
		t.Fatalf("the store cannot read the block: %v", err)
	}
}
