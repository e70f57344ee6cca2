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
)

// votersChain has four voters, whose selection keys are their spending keys, and a fifth account.
func votersChain(t *testing.T, version int) (*ledgertest.Chain, []ledgertest.User) {
	g := ledgertest.Genesis(5)
	g.Version, g.Params.Lookback = version, 8
	users := []ledgertest.User{
		ledgertest.NewUser(0), ledgertest.NewUser(1), ledgertest.NewUser(2), ledgertest.NewUser(3),
	}
	for i, u := range users {
		g.Alloc[i].Keys = &genesis.Keys{
			Vote: sig.PublicKey{1}, Selection: sig.VRFPublicKey(u.Address), Last: genesis.LastRound,
		}
	}
	slices.SortFunc(users, func(a, b ledgertest.User) int { return a.Address.Compare(b.Address) })
	return ledgertest.New(t, g), users
}

func TestARestartTakesEverySignatureAndLeavesOnlyItsSigners(t *testing.T) {
	for version := 1; version <= genesis.Version; version++ {
		c, users := votersChain(t, version)
		a, b, outsider := users[0], users[1], ledgertest.NewUser(4)
		tip := c.Commit().Tip()
		signed := func(r *block.Restart, voter base.Address, key *sig.Key) *block.Restart {
			return r.With(voter, key.Sign(r.Message()))
		}
		r := block.NewRestart(tip, []base.Address{a.Address, b.Address}, nil)
		half := signed(r, a.Address, a.Key)
		onVersion1 := block.NewRestartOn(rules.V1, tip, r.Stay[:1], nil)
		ofOutsider := block.NewRestart(tip, []base.Address{outsider.Address}, nil)
		withPayment := block.NewRestart(tip, r.Stay[:1], block.Payset{c.Pay(a, b.Address, 1)})
		for cause, bad := range map[string]*block.Restart{
			"1 of its 2 voters":                  half,
			"is invalid":                         signed(half, b.Address, a.Key),
			"the signature of":                   signed(half, outsider.Address, outsider.Key),
			"of these voters":                    {Block: r.Block, Stay: r.Stay[:1], Signatures: half.Signatures},
			"no restart after":                   signed(onVersion1, a.Address, a.Key),
			"signature of " + b.Address.String(): half.WithForgetful(b.Address, b.Key.Sign(r.Message())),
			"is no voter":                        signed(ofOutsider, outsider.Address, outsider.Key),
			"not a registration":                 signed(withPayment, a.Address, a.Key),
		} {
			err := c.Ledger.CommitRestart(bad)
			if !errors.Is(err, ledger.ErrInvalid) || !strings.Contains(err.Error(), cause) {
				t.Fatalf("got %v, want %q", err, cause)
			}
		}
		if _, err := c.Ledger.Apply(r.Block); !errors.Is(err, ledger.ErrInvalid) {
			t.Fatalf("without consent: %v", err)
		}
		if err := c.Ledger.CommitRestart(signed(half, b.Address, b.Key)); err != nil {
			t.Fatal(err)
		}
		c.Reopen() // As after a crash before the empty blocks.
		if err := c.Ledger.Resume(); err != nil {
			t.Fatal(err)
		}
		final := c.Ledger.Final()
		stakes := c.Ledger.Stakes(final.Tip().Hash, final.Round()+1)
		voters := slices.Collect(stakes.All())
		if len(voters) != 2 || stakes.Total() != 2*voters[0].Stake || final.Round() != 66 ||
			final.Tip().Version != rules.Latest {
			t.Fatalf("round %d has the voters %v of %d", final.Round()+1, voters, stakes.Total())
		}
		if stored, err := c.Ledger.RestartAfter(0); err != nil || stored.Hash() != r.Hash() || !stored.IsComplete() {
			t.Fatalf("the chain has the restart %v: %v", stored, err)
		}
	}
}

func TestALedgerStopsBeforeRulesThatItDoesNotKnow(t *testing.T) {
	c, users := votersChain(t, genesis.Version)
	var notices []*txn.Group
	for _, u := range users[:3] {
		notices = append(notices, c.Notice(u.Address, txn.NoticeApprove+"version=4"))
	}
	first := c.Commit(notices...).Agenda().Scheduled.Round
	if !c.Ledger.Params().IsGate(2, first-1) || first <= 1001 {
		t.Fatalf("the change is for round %d", first)
	}
	for c.Ledger.Final().CheckKnown() == nil {
		c.Proposer = users[c.Ledger.Final().Round()%3].Address
		c.Commit()
	}
	c.Reopen()
	_, err := c.Ledger.Apply(c.Block(c.Ledger.Final()))
	if !errors.Is(err, ledger.ErrUnknownRules) ||
		!strings.Contains(err.Error(), fmt.Sprint("version 4 from round ", first)) {
		t.Fatal(err)
	}
}
