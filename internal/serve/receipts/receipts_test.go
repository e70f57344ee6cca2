package receipts

import (
	"fmt"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/receipt"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/serve"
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
	if at, err := (service{n.Ledger, x}).find(t.Context(), g.ID(), 0); at.Round != 1 {
		t.Errorf("found in round %d: %v", at.Round, err)
	}
}

func fetch(n *apitest.Node, id txn.ID, query string) (*receipt.Receipt, uint32, error) {
	reply := apitest.Get[api.Receipt](n.Client, receipt.Path+id.String()+query)
	made, err := receipt.Decode(reply.Receipt)
	if err == nil {
		err = made.Verify(n.Ledger.Final().Tip().Hash)
	}
	return made, reply.Inner, err
}

func TestEachTransactionsMovementsAreToldAndProved(t *testing.T) {
	n := apitest.New(t, ledgertest.Genesis(3))
	n.UseTreasuries(alice, bob)
	x, err := index.Open(n.Ledger)
	if err != nil {
		t.Fatal(err)
	}
	apitest.Background(t, x.Run)
	Register(n.Router, n.Ledger, x)
	innerMovements := 0
	for r := base.Round(1); r <= n.Ledger.Final().Round(); r++ {
		_, entries, err := index.ReadBlock(n.Ledger, r)
		if err != nil {
			t.Fatal(err)
		}
		for _, e := range entries {
			number := uint32(0)
			for part := range e.All() {
				want := slices.DeleteFunc(slices.Clone(e.Movements), func(m movement.Movement) bool {
					return number != 0 && m.Inner != number
				})
				for _, query := range []string{"", fmt.Sprint("?round=", r)} {
					made, inner, err := fetch(n, part.Txn.ID, query)
					if err != nil || inner != number || made.Payment.ID != e.Txn.ID || !slices.Equal(made.Effect.Movements, e.Movements) {
						t.Fatalf("part %d of %s%s: inner %d, %+v, %v", number, e.Txn.ID, query, inner, made, err)
					}
					told := apitest.Get[api.Movements](n.Client, fmt.Sprintf("/allot/v1/transactions/%s/movements%s", part.Txn.ID, query))
					if got := records(t, told.Movements); told.Round != r || !slices.Equal(got, want) {
						t.Fatalf("part %d of %s%s moved %+v, not %+v", number, e.Txn.ID, query, got, want)
					}
				}
				if number != 0 {
					innerMovements += len(want)
				}
				number++
			}
		}
	}
	if innerMovements < 8 {
		t.Errorf("only %d inner movements were tried", innerMovements)
	}
}

func records(t *testing.T, list []api.Movement) (all []movement.Movement) {
	for _, m := range list {
		record, err := m.Record()
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, record)
	}
	return all
}

func TestABlocksMovementsComeInPages(t *testing.T) {
	n := apitest.New(t, ledgertest.Genesis(3))
	Register(n.Router, n.Ledger, nil)
	var groups []*txn.Group
	for range serve.MaxPage/2 + 3 {
		groups = append(groups, n.Pay(alice, bob.Address, 1))
	}
	n.Commit(groups...)
	var want []movement.Movement
	if err := n.Ledger.Movements(1, func(m *movement.Movement) { want = append(want, *m) }); err != nil {
		t.Fatal(err)
	}
	const path = "/allot/v1/blocks/1/movements?next="
	first := apitest.Get[api.Movements](n.Client, path+"0")
	second := apitest.Get[api.Movements](n.Client, fmt.Sprint(path, first.Next))
	if got := records(t, append(first.Movements, second.Movements...)); !slices.Equal(got, want) || second.Next != 0 {
		t.Errorf("got %d and %d movements of %d", len(first.Movements), len(second.Movements), len(want))
	}
	n.Refused(path+"9999", nil, 400, "has 503 transactions")
	n.Refused("/allot/v1/blocks/2/movements", nil, 404, "block 2")
}

func TestAReceiptHasTheVersionOfItsOwnBlock(t *testing.T) {
	g := ledgertest.Genesis(3)
	g.Version, g.Params.UpgradeRounds = 2, 32
	n, voter := apitest.New(t, g), ledgertest.NewUser(0)
	Register(n.Router, n.Ledger, nil)
	before := n.Pay(alice, bob.Address, 1)
	n.Commit(before, n.Notice(voter.Address, txn.NoticeApprove+"version=3"))
	for !n.Ledger.Final().Tip().HasEffects() {
		if _, _, err := fetch(n, before.ID(), ""); err != nil || n.Ledger.Final().Round() > 200 {
			t.Fatalf("against block %d: %v", n.Ledger.Final().Round(), err)
		}
		n.Commit()
	}
	after := n.Pay(alice, bob.Address, 1)
	n.Commit(after)
	for id, want := range map[txn.ID]byte{before.ID(): 1, after.ID(): 2} {
		if made, _, err := fetch(n, id, ""); err != nil || made.Version() != want {
			t.Errorf("want version %d: %+v, %v", want, made, err)
		}
	}
}
