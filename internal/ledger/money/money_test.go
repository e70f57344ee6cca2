package money_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

func TestAnAuthorityAdmitsAndRemovesMembers(t *testing.T) {
	founder, authority, signer, joiner := ledgertest.NewUser(0), ledgertest.NewUser(1), ledgertest.NewUser(2), ledgertest.NewUser(9)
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
	online.Type, online.Keys = txn.KeyReg, &txn.Registration{VoteKey: sig.PublicKey{5}, SelectionKey: sig.VRFPublicKey{5}, Last: 1000}
	c.Commit(c.Sign(authority, rekey), c.Sign(founder, noted(founder, joiner, base.Coin, money.NoteAdmit)), c.Sign(joiner, online))
	c.Commit(c.Notice(joiner.Address, txn.NoticePresent))
	votes(1) // Only the authority's word counts.

	removeFounder := c.Sign(signer, noted(authority, founder, 0, money.NoteRemove))
	if _, err := c.Ledger.Apply(c.Block(c.Ledger.Final(), removeFounder)); err == nil || !strings.Contains(err.Error(), "last voter") {
		t.Errorf("removing the last voter: %v", err)
	}
	c.Commit(c.Sign(signer, noted(authority, joiner, 0, money.NoteAdmit)))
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

func FuzzAccount(f *testing.F) {
	f.Add((&money.Account{Balance: 7, AuthAddr: base.Address{1}, Keys: &genesis.Keys{Last: 9}, Member: true}).Append(nil))
	f.Add((&money.Account{Balance: 7}).Append(nil))
	f.Fuzz(func(t *testing.T, b []byte) {
		r := codec.NewReader(b)
		if a := money.ReadAccount(r); r.Done("account") == nil && !bytes.Equal(a.Append(nil), b) {
			t.Errorf("%x decodes to %+v", b, a)
		}
	})
}

// BenchmarkEvaluate evaluates full blocks of payments among 1,000 accounts.
func BenchmarkEvaluate(b *testing.B) {
	g := ledgertest.Genesis(1000)
	var groups []*txn.Group
	for i := range 1000 {
		txns, signed := make([]txn.Transaction, txn.MaxGroupSize), make([]txn.Signed, txn.MaxGroupSize)
		for j := range txns {
			n := i*len(txns) + j
			txns[j] = txn.Transaction{Type: txn.Pay, Sender: g.Alloc[n%1000].Address, Receiver: g.Alloc[n*7%997].Address, Amount: base.Amount(n), Fee: 1000, LastValid: 9}
		}
		txn.AssignGroup(txns)
		for j := range txns {
			signed[j] = txns[j].Unsigned(nil)
		}
		group, err := txn.NewGroup(signed)
		if err != nil {
			b.Fatal(err)
		}
		groups = append(groups, group)
	}
	state, payments := ledgertest.NewMemory(g), len(groups)*txn.MaxGroupSize
	for b.Loop() {
		e, err := money.NewEvaluator(money.RulesOf(g), state)
		for i := 0; err == nil && i < len(groups); i++ {
			err = e.Add(groups[i])
		}
		if err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*payments), "ns/payment")
}
