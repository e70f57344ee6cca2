package receipts

import (
	"fmt"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/receipt"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve/apitest"
	"github.com/allot-ledger/allot/internal/serve/index"
)

var alice, bob = ledgertest.NewUser(1), ledgertest.NewUser(2)

func check(file []byte, trusted base.Digest) error {
	r, err := receipt.Decode(file)
	if err != nil {
		return err
	}
	return r.Verify(trusted)
}

func TestEveryPaymentAgainstEveryLaterBlock(t *testing.T) {
	n := apitest.New(t, ledgertest.Genesis(3))
	Register(n.Router, n.Ledger, nil)
	rounds, hashes := map[txn.ID]int{}, []base.Digest{n.Ledger.Final().Tip().Hash}
	for r := 1; r <= 10; r++ {
		var groups []*txn.Group
		for range r % 4 {
			g := n.Sign(alice, n.Payment(alice.Address, bob.Address, 1), n.Payment(alice.Address, bob.Address, 2))
			groups, rounds[g.ID()], rounds[g.Txns()[1].ID] = append(groups, g), r, r
		}
		hashes = append(hashes, n.Commit(groups...).Tip().Hash)
	}
	for id, r := range rounds {
		for anchor := r; anchor < len(hashes); anchor++ {
			file := apitest.Get[api.Receipt](n.Client, fmt.Sprintf("%s%s?against=%d", receipt.Path, id, anchor)).Receipt
			for other, hash := range hashes {
				if err := check(file, hash); (err == nil) != (other == anchor) {
					t.Fatalf("a receipt from block %d to %d, against %d: %v", r, anchor, other, err)
				}
			}
			if made, _ := receipt.Decode(file); made.Payment.ID != id || made.Block.Round != base.Round(r) {
				t.Fatalf("the receipt of %s is for %s", id, made.Payment.ID)
			}
		}
		n.Refused(receipt.Path+id.String()+"?against=0", nil, 400, "cannot prove")
		n.Refused(receipt.Path+id.String()+"?against=11", nil, 404, "block 11")
		n.Refused(receipt.Path+id.String()+"?round=4", nil, 404, "in block 4")
	}
}

func TestOldPaymentsNeedTheIndexOrTheirRound(t *testing.T) {
	n := apitest.New(t, ledgertest.Genesis(3))
	g := n.Pay(alice, bob.Address, 1)
	n.Commit(g)
	for range ledger.ConfirmedRounds + 1 {
		n.Commit()
	}
	Register(n.Router, n.Ledger, nil)
	path := receipt.Path + g.ID().String()
	n.Refused(path, nil, 404, "give its round")
	old := apitest.Get[api.Receipt](n.Client, path+"?round=1")
	if err := check(old.Receipt, n.Ledger.Final().Tip().Hash); err != nil {
		t.Error(err)
	}
	x, err := index.Open(n.Ledger)
	if err != nil {
		t.Fatal(err)
	}
	apitest.Background(t, x.Run)
	if r, err := (service{n.Ledger, x}).find(t.Context(), g.ID()); r != 1 {
		t.Errorf("found in round %d: %v", r, err)
	}
}
