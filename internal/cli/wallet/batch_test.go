package wallet

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/client/paytest"
)

// withClub funds a two-of-three of the devnet's keys.
func (u *walletUser) withClub() {
	u.withDevMode()
	u.ok("key multisig club 2 dev1 dev2 dev3")
	u.ok("pay dev0 club 10000")
}

func (u *walletUser) cosign(file string) {
	u.Helper()
	u.ok("tx sign "+file+" --key dev1", "1 of 2")
	u.ok("tx sign "+file+" --key dev3", "2 of 2")
}

// sendOnly sends some of a file's groups, as any program could, or one that is killed.
func (u *walletUser) sendOnly(file string, groups ...int) error {
	all := paytest.Must(batch.Read(file))(u.T).Groups()
	for _, i := range groups {
		if err := u.node().Send(u.Context(), txn.EncodeFile(all[i])); err != nil {
			return err
		}
	}
	return nil
}

func invoices(payee string, rows int) string {
	sheet := "address,amount,reference\n"
	for i := range rows {
		sheet += fmt.Sprintf("%s,1,INV-%d\n", payee, i)
	}
	return sheet
}

func TestAMultisigPaysASheetOnce(t *testing.T) {
	u := newWalletUser(t)
	u.withClub()
	payee := base.Address{1}.String()
	u.write("in.csv", invoices(payee, 500))
	const pay = "pay club --csv in.csv --label may "
	u.fails(pay, "club is a multisig: add -o FILE")
	u.ok(pay+"-o a.batch", "Pay 500 rows, 500 coins from club to 1 account", `"may"`, "0.5 in all", "0 of 2")
	u.fails(pay+"-o a.batch", "exists")
	u.ok("pay dev0 dev1 1")
	u.ok(pay + "-o twin.batch")
	u.cosign("twin.batch")

	u.ok("tx sign a.batch --key dev1 -o one.batch", "1 of 2")
	u.ok("tx sign a.batch --key dev2 -o two.batch")
	u.fails("tx send one.batch", "1 of the 2 signatures")
	u.fails("tx merge one.batch twin.batch -o no.batch", "differ")
	u.ok("tx merge one.batch two.batch -o both.batch", "2 of 2")
	u.ok("tx show both.batch --rows", `   500  club: 1 to `+payee+`, note "INV-499"`)

	paytest.Must(0, u.sendOnly("both.batch", 0, 2))(t)
	u.ok("tx status a.batch", "Final: 32 of 500 (rows 1-16, 33-48)", "can still be confirmed: 468 of 500")
	t.Setenv("ALLOT_HOME", t.TempDir())
	u.ok("tx send twin.batch", "Final: 468 of 500", "Paid by another payout under the label, and not again: 32 of 500")
	u.ok("tx send twin.batch", "Final: 468 of 500")
	u.ok("tx send both.batch", "Final: 32 of 500")
	if err := u.sendOnly("both.batch", 1); err == nil || !strings.Contains(err.Error(), "overlapping lease") {
		t.Errorf("the ledger did not keep a paid row out: %v", err)
	}
	u.holds(payee, "500")
	if report := u.ok("tx status twin.batch --csv"); strings.Count(report, ",paid-otherwise,") != 32 {
		t.Error(report)
	}
	u.ok("key multisig club 2 dev1 dev2 dev3")
	u.fails(pay+"-o again.batch", "every row was paid before")
}

func TestABatchAndADirectPayoutKnowOfEachOther(t *testing.T) {
	u := newWalletUser(t)
	u.withDevMode()
	payee := base.Address{1}.String()
	write := func(label, sheet string) {
		u.write("in.csv", sheet)
		u.ok(fmt.Sprintf("pay dev0 --csv in.csv --label %s -o %[1]s.batch", label))
		u.ok("tx sign " + label + ".batch")
	}
	write("some", invoices(payee, 20))
	u.write("two.csv", invoices(payee, 2))
	u.ok("pay dev0 --csv two.csv --label some --yes")
	u.fails("tx send some.batch", "6 of 20 rows are known to be done. For a batch of the rest")
	u.ok("tx status some.batch", "never by this file, since their groups have rows that another payout paid: 14 of 20")
	u.ok("pay dev0 --csv in.csv --label some --yes", "Paid 14 rows")
	u.holds(payee, "20")

	write("changed", invoices(payee, 20))
	u.write("in.csv", strings.ReplaceAll(invoices(payee, 1), ",1,", ",2,"))
	u.ok("pay dev0 --csv in.csv --label changed --yes")
	u.fails("tx send changed.batch", "paid under this label, and then changed")
	u.holds(payee, "22")

	// Rows without references, of which the batch gets only some paid before it expires.
	u.write("in.csv", strings.Repeat(payee+",1\n", 20))
	u.ok("pay dev0 --csv in.csv --label late --valid-rounds 2 -o late.batch")
	u.ok("tx sign late.batch")
	paytest.Must(0, u.sendOnly("late.batch", 0))(t)
	u.ok("pay dev0 dev1 1")
	u.fails("tx send late.batch", "16 of 20 rows are known to be done")
	u.ok("tx status late.batch", "Expired, and never to be confirmed: 4 of 20 (rows 17-20)")
	u.ok("pay dev0 --csv in.csv --label late -o rest.batch", "Pay 4 rows")
	u.ok("tx sign rest.batch")
	u.ok("tx send rest.batch")
	u.holds(payee, "42")
}

func TestACancelledFileIsNeverConfirmed(t *testing.T) {
	u := newWalletUser(t)
	u.withClub()
	payee := base.Address{1}.String()
	u.write("in.csv", invoices(payee, 40))
	u.ok("pay club --csv in.csv -o may.batch")
	u.ok("tx sign may.batch --key dev1 -o half.batch")
	u.cosign("may.batch")
	paytest.Must(0, u.sendOnly("may.batch", 1))(t)

	u.fails("tx cancel half.batch", "add -o FILE")
	u.ok("tx cancel half.batch -o cancel.batch", "CANCEL 2 groups of transactions from club")
	u.cosign("cancel.batch")
	u.ok("tx send cancel.batch", "Final: 2 of 2")
	u.ok("tx send cancel.batch", "Final: 2 of 2")
	u.ok("tx status half.batch", "Final: 16 of 40", "Cancelled, and never to be confirmed: 24 of 40 (rows 1-16, 33-40)")
	u.fails("tx send may.batch", "16 of 40 rows")
	if err := u.sendOnly("may.batch", 0); err == nil || !strings.Contains(err.Error(), "cancelled") {
		t.Errorf("the ledger did not keep a cancelled group out: %v", err)
	}
	u.holds(payee, "16")
	u.fails("tx cancel may.batch -o again.batch", "nothing in may.batch can be confirmed")

	u.ok("pay club --csv in.csv -o rest.batch", "Pay 24 rows")
	u.cosign("rest.batch")
	u.ok("tx send rest.batch")
	u.holds(payee, "40")

	u.ok("tx build dev0 " + payee + " 5 -o one.tx")
	u.ok("tx sign one.tx")
	u.ok("tx cancel one.tx", "Cancelled, and never to be confirmed: 1 of 1")
	u.fails("tx send one.tx", "it was cancelled")
	u.ok("pay dev0 " + payee + " 2 -o sent.tx")
	u.ok("tx sign sent.tx")
	u.ok("tx send sent.tx", "Paid 2")
	u.fails("tx cancel sent.tx", "confirmed before")

	f := paytest.Must(batch.Read("one.tx"))(t)
	f.Txns[0].Lease = txn.Lease{}
	u.write("sdk.tx", string(f.Txns[0].Unsigned(nil).Raw))
	u.fails("tx cancel sdk.tx", "has no lease")
	u.holds(payee, "42")
}

func TestAnOfflineSignerIsNotMisledAboutAnAsset(t *testing.T) {
	u := newWalletUser(t)
	u.withClub()
	id := fmt.Sprint(decodeOutput[client.Transaction](u, "asset create dev0 1000 --decimals 2 --unit FIG").Asset.ID)
	u.ok("asset opt-in dev1 " + id)
	u.ok("pay dev0 dev0 0 --rekey-to club")
	u.fails("pay dev0 dev1 990.50 --asset "+id, "dev0 is rekeyed, and club is a multisig")
	u.ok("pay dev0 dev1 990.50 -o fig.tx --asset "+id, `990.5 "FIG" (asset `+id+") from", "as the node tells", "for club")
	u.ok("tx build dev0 dev1 990.50 -o sdk.tx --asset " + id)
	f := paytest.Must(batch.Read("fig.tx"))(t)
	f.Assets[0].Decimals = 5
	u.write("lie.tx", string(paytest.Must(f.Encode())(t)))
	u.fails("tx sign lie.tx --key dev1", "MISDESCRIBES asset "+id)

	devnet, wallet := os.Getenv("ALLOT_DEVNET"), os.Getenv("ALLOT_HOME")
	t.Setenv("ALLOT_DEVNET", "")
	u.ok("tx show sdk.tx", `990.5 "FIG" (asset `+id+") from", "as a node told this wallet before")
	u.fails("tx show lie.tx", "but the wallet has")
	t.Setenv("ALLOT_HOME", t.TempDir())
	u.ok("tx show fig.tx", `990.5 "FIG" (asset `+id+") [unverified: 99050 base units]", "AS THE FILE CLAIMS")
	u.ok("tx show lie.tx", "[unverified: 99050 base units]")
	u.ok("tx show sdk.tx", "99050 base units of asset "+id, "is unknown here")
	u.fails("tx show lie.tx --devnet "+devnet, "but the node has")

	t.Setenv("ALLOT_DEVNET", devnet)
	t.Setenv("ALLOT_HOME", wallet)
	u.cosign("fig.tx")
	u.ok("tx send fig.tx")
	u.holds("dev1 --asset "+id, "990.5")
}

func TestAnAccountThatIsOnlyAnAddressIsSignedForElsewhere(t *testing.T) {
	u := newWalletUser(t)
	u.withClub()
	club, signers := decodeOutput[struct{ Sender string }](u, "pay club dev0 1 --dry-run").Sender, os.Getenv("ALLOT_HOME")
	t.Setenv("ALLOT_HOME", t.TempDir())
	u.write("in.csv", invoices(base.Address{1}.String(), 17))
	u.fails("pay "+club+" --csv in.csv", "the wallet has no key for")
	var written struct {
		Batch struct{ Transactions, Fees int }
	}
	err := json.Unmarshal([]byte(u.ok("pay "+club+" --csv in.csv -o may.batch --json")), &written)
	if err != nil || written.Batch.Transactions != 17 || written.Batch.Fees != 17_000 {
		t.Errorf("%+v, %v", written, err)
	}
	t.Setenv("ALLOT_HOME", signers)
	u.cosign("may.batch")
	u.ok("tx send may.batch", "Final: 17 of 17")
}

// With another row's lease, a trifle would make that row count as paid. With a new one, a paid row would be paid again.
func TestALabelIsShownOnlyIfEachLeaseIsThatOfItsRow(t *testing.T) {
	u := newWalletUser(t)
	u.withClub()
	payee := base.Address{1}.String()
	u.write("in.csv", "address,amount\n"+strings.Repeat(payee+",100\n", 3))
	u.ok("pay club --csv in.csv --label may --note wages -o a.batch", `Label     "may"`)
	for name, forge := range map[string]func(*txn.Transaction){
		"amount": func(x *txn.Transaction) { x.Amount = 1 },
		"payee":  func(x *txn.Transaction) { x.Receiver = base.Address{2} },
		"lease":  func(x *txn.Transaction) { x.Lease[31]++ },
	} {
		f := paytest.Must(batch.Read("a.batch"))(t)
		forged := []txn.Transaction{f.Txns[1].Transaction, f.Txns[2].Transaction}
		forge(&forged[1])
		batch.Bind(forged)
		f.Txns = []txn.Signed{forged[0].Unsigned(nil), forged[1].Unsigned(nil)}
		u.write(name+".batch", string(paytest.Must(f.Encode())(t)))
		u.ok("tx show "+name+".batch", "NO LABEL  is known for 1 payment,")
	}
}
