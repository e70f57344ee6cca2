package governance_test

import (
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

func TestAnAuthorityAdmitsAndRemovesMembers(t *testing.T) {
	founder, authority := ledgertest.NewUser(0), ledgertest.NewUser(1)
	signer, joiner := ledgertest.NewUser(2), ledgertest.NewUser(9)
	g := ledgertest.Genesis(3)
	g.Authority = authority.Address
	c := ledgertest.New(t, g)
	noted := func(from, to ledgertest.User, amount base.Amount, note string) txn.Transaction {
		x := c.Payment(from.Address, to.Address, amount)
		x.Note = []byte(note)
		return x
	}
	votes := func(want int) {
		t.Helper()
		if got := c.Ledger.Final().Totals().Stake; int(got) != want {
			t.Fatalf("there are %d votes, want %d", got, want)
		}
	}
	rekey := c.Payment(authority.Address, authority.Address, 0)
	rekey.RekeyTo = signer.Address
	online := c.Payment(joiner.Address, base.Address{}, 0)
	online.Type = txn.KeyReg
	online.Keys = &txn.Registration{VoteKey: sig.PublicKey{5}, SelectionKey: sig.VRFPublicKey{5}, Last: 1000}
	admit := noted(founder, joiner, base.Coin, string(member.Admit))
	c.Commit(c.Sign(authority, rekey), c.Sign(founder, admit), c.Sign(joiner, online))
	c.Commit(c.Notice(joiner.Address, txn.NoticePresent))
	votes(1) // Only the authority's word counts.

	removeFounder := c.Sign(signer, noted(authority, founder, 0, string(member.Remove)))
	_, err := c.Ledger.Apply(c.Block(c.Ledger.Final(), removeFounder))
	if err == nil || !strings.Contains(err.Error(), "last voter") {
		t.Errorf("removing the last voter: %v", err)
	}
	c.Commit(c.Sign(signer, noted(authority, joiner, 0, string(member.Admit))))
	votes(2)

	closing := c.Payment(joiner.Address, founder.Address, 0)
	closing.CloseTo = founder.Address
	c.Commit(c.Sign(joiner, closing))
	votes(2)
	if a := c.Account(joiner.Address); a.Balance != 0 || !a.Member {
		t.Errorf("a closed member is %+v", a)
	}
	c.Commit(removeFounder)
	votes(1)
}
