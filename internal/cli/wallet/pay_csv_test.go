package wallet

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
)

func TestAPayoutIsReadRightlyOrRefused(t *testing.T) {
	u := newWalletUser(t)
	u.withDevnet()
	a, b, c := base.Address{1}.String(), base.Address{2}.String(), base.Address{3}.String()
	save := func(text string) {
		u.write("in.csv", strings.NewReplacer(" / ", "\n", "@A", a, "@B", b, "@C", c).Replace(text))
	}
	const pay = "pay dev0 --csv in.csv "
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

	const again = "pay dev0 --csv paid.csv --label again "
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
