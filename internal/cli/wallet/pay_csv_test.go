package wallet

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/devnet"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/devnetfile"
	"github.com/allot-ledger/allot/internal/client/paytest"
)

func TestAPayoutIsReadRightlyOrRefused(t *testing.T) {
	u := newWalletUser(t)
	u.withDevnet()
	a, b, c := base.Address{1}.String(), base.Address{2}.String(), base.Address{3}.String()
	save := func(text string) {
		u.write("in.csv", strings.NewReplacer(" / ", "\n", "@A", a, "@B", b, "@C", c).Replace(text))
	}
	const pay = "pay dev0 --yes --csv in.csv "
	u.ok("pay dev0 " + a + " 1")

	for _, test := range []struct{ file, flags, cause string }{
		{"amount (microAlgos) / @A,2500", "", "--unit base-units"},
		{"address,balance,to pay / @A,3000,5", "", `--amount-column "to pay"`},
		{`address,amount / @A,1.250 / @B,2.125 / @C,"12,5"`, "", "mixes points and commas"},
		{"address,amount,note / @A,1,500.00 / @B,2,000.00", "", `split the amount "2,000.00"`},
		{"dev1, / dev2,3 / dev3,4", "", "line 1: the amount is missing"},
		{"@A, / @B,3 / @C,4", "", "line 1: the amount is missing"},
		{"address,amount,memo / @A,1,rent", "--note May", "--note-column"},
		{"address,amount,memo / @A,1," + strings.Repeat("é", 513), "", "line 2: the note has 1026 bytes"},
	} {
		save(test.file)
		u.fails(pay+test.flags, test.cause)
	}
	u.holds(a, "1")

	for _, test := range []struct{ file, flags, shown, balance string }{
		{"address,µAlgo / @A,2500", "--amount-column µAlgo", "Unit: base units", "1.0025"},
		{"amount (microAlgos) / @A,2500", "--unit base-units", "Lines skipped: 1", "1.005"},
		{"address,amount,unit / @A,2500,microAlgos", "", `unit from column "unit"`, "1.0075"},
		{"address,balance,to pay / @A,3000,5", "--amount-column to~pay", `Columns ignored: column "balance"`, "6.0075"},
		{`address,amount / @A,"1,23,456.78" / Subtotal,"1,23,456.78" / @A,1`, "", "Decimal mark: point", "123463.7875"},
	} {
		save(test.file)
		command := pay + test.flags + " --label " + test.balance
		u.ok(command+" --dry-run", test.shown)
		u.ok(command)
		u.holds(a, test.balance)
	}

	save("address,amount,memo / @B,1,=rent / @C,2,")
	u.ok(pay + "--note-column memo --note May --report paid.csv")
	u.ok("history "+b, "=rent")
	u.ok("history "+c, "May")

	const again = "pay dev0 --yes --csv paid.csv --label again "
	u.fails(again, "--status-column status")
	u.fails(again+"--status-column status", "every row is marked")
	report, _ := os.ReadFile("paid.csv")
	u.write("paid.csv", regexp.MustCompile(`,1,paid,\w+,\d+`).ReplaceAllString(string(report), ",1,unpaid,,"))
	u.ok(again+"--status-column status --dry-run", "Rows skipped for their status: 1")
	u.ok(again + "--status-column status")
	u.holds(b, "2")
	u.holds(c, "2")
	if history := u.ok("history " + b + " --csv"); strings.Count(history, ",'=rent") != 2 {
		t.Errorf("the report lost the note:\n%s", history)
	} else {
		u.write("in.csv", history)
		u.fails(pay, "may be paid already")
	}
}

// withDevMode needs no index, and makes a block of each group at once.
func (u *walletUser) withDevMode() {
	network, err := devnet.Start(u.Context(), devnet.Config{Dev: true, NoIndex: true})
	if err != nil {
		u.Fatal(err)
	}
	u.Cleanup(func() { network.Close() })
	u.Setenv("ALLOT_DEVNET", network.Dir)
}

func TestTheLedgerShowsWhichRowsWerePaid(t *testing.T) {
	u := newWalletUser(t)
	u.withDevMode()
	payee := base.Address{1}.String()
	file := "address,amount,reference\n"
	for i := range 500 {
		file += fmt.Sprintf("%s,1,INV-%d\n", payee, i)
	}
	const pay = "pay dev0 --csv in.csv --yes "
	u.write("in.csv", file)
	u.ok(pay+"--report paid.csv", "Paid 500 rows")

	u.write("in.csv", file+payee+",1,INV-500\n")
	u.ok(pay+"--dry-run", "Already paid under this label, and skipped: 500 rows, 500 coins (lines 2-501)", "To pay: 1 row,")
	u.ok(pay+"--report paid.csv", "Paid 1 row, 1 coins", "Skipped as already paid: 500 rows")
	u.holds(payee, "501")
	first, _ := os.ReadFile("paid.csv")

	t.Setenv("ALLOT_HOME", t.TempDir())
	u.ok(pay+"--report there.csv", "Nothing was sent")
	if there, _ := os.ReadFile("there.csv"); string(there) != string(first) || strings.Count(string(there), ",paid,") != 501 {
		t.Errorf("the other machine reports\n%s", there)
	}
	u.holds(payee, "501")

	u.write("notes.txt", "mine")
	u.fails(pay+"--label june --report notes.txt", "notes.txt exists")
	u.fails(pay+"--label june --report paid.csv", "paid.csv exists")
	if kept, _ := os.ReadFile("paid.csv"); string(kept) != string(first) {
		t.Error("the earlier report changed")
	}
	u.holds(payee, "501")
	u.ok(pay+"--label june", "Paid 501 rows")
	u.holds(payee, "1002")
}

func TestASheetIsPaidOnlyInTheAssetThatItNames(t *testing.T) {
	u := newWalletUser(t)
	u.withDevMode()
	create := func(flags string) string {
		id := fmt.Sprint(decodeOutput[client.Transaction](u, "asset create dev0 1000 "+flags).Asset.ID)
		u.ok("asset opt-in dev1 " + id)
		return id
	}
	with := strings.NewReplacer(" / ", "\n", "@F", create("--decimals 2 --unit FIG --name Fig~voucher"), "@O", create("--unit OAT")).Replace
	coins := u.ok("balance dev1")
	for i, test := range []struct{ file, flags, cause string }{
		{"token_address,receiver,amount / @F,dev1,7", "--asset @O", "--asset @F"},
		{"assetid,receiver,amount / @F,dev1,7", "", "--asset @F"},
		{"asset_id,receiver,amount / @F,dev1,7", "--unit coins", "--asset @F"},
		{"address,amount / dev1,7", "--asset @F --unit coins", "does not go with --asset"},
		{"address,amount,asset_name / dev1,12.5,Fig voucher", "--asset @F", ""},
		{"address,amount / dev1,12.5 FIG / Total,12.5 FIG", "--asset @F", ""},
		{"decimals,receiver,amount / 2,dev1,1250", "--asset @F --unit base-units", ""},
	} {
		u.write("in.csv", with(test.file))
		command := with(fmt.Sprint("pay dev0 --csv in.csv --yes --label ", i, " ", test.flags))
		if test.cause != "" {
			u.fails(command, with(test.cause))
		} else {
			u.ok(command, `Paid 1 row, 12.5 "FIG"`)
		}
	}
	u.holds("dev1", coins)
	u.holds(with("dev1 --asset @F"), "37.5")
	u.holds(with("dev1 --asset @O"), "0")
}

// node is that of withDevMode.
func (u *walletUser) node() *client.Node {
	file := paytest.Must(devnetfile.Read(os.Getenv("ALLOT_DEVNET")))(u.T)
	return paytest.Connect(u.T, file.Nodes[0].API, file.Token)
}
