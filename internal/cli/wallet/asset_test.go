package wallet

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/client"
)

func TestTheLifeOfAnAsset(t *testing.T) {
	u := newWalletUser(t)
	u.withDevnet()
	u.fails("asset create dev0 1 --unit TOOLONGUNIT", "unit name too big")
	u.fails("asset create dev0 184467440737095516.16 --decimals 2", "more money than can exist")
	var made client.Transaction
	if err := json.Unmarshal([]byte(u.ok("asset create dev0 1000 --decimals 2 --unit PEAR --name Pear\x1b[2J --freeze dev0 --clawback dev2 --json")), &made); err != nil {
		t.Fatal(err)
	}
	number, _ := json.Marshal(made.Asset.ID)
	with := strings.NewReplacer("@", string(number)).Replace
	ok := func(line string, want ...string) string {
		for i := range want {
			want[i] = with(want[i])
		}
		return u.ok(with(line), want...)
	}
	fails := func(line, want string) { u.fails(with(line), with(want)) }
	holds := func(who, want string) {
		t.Helper()
		if got := ok("balance --asset @ " + who); got != want {
			t.Errorf("%s holds %s, want %s", who, got, want)
		}
	}
	ok("asset show @", `Pear\x1b[2J`, "1000, with 2 decimals", "Reserve   nobody")
	fails("pay dev0 dev1 1 --asset PEAR", "give its number")
	fails("pay dev0 dev1 1 --asset=", "--asset is empty")
	fails("pay dev0 dev1 1 --asset @", "has not opted in to asset @")
	if err := os.WriteFile("pears.csv", []byte("address,amount\ndev1,2.5\ndev1,0.25 PEAR\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	fails("pay dev0 --csv pears.csv --asset @ -y", "2 lines have problems")
	ok("asset opt-in dev1 @", "Opt-in by")
	fails("pay dev0 dev1 0.001 --asset @", "finer than one base unit, which is 0.01")
	fails("pay dev0 dev1 1000.01 --asset @", `holds 1000 "PEAR" (asset @), which does not cover 1000.01`)
	ok("pay dev0 dev1 12.5 --asset @", `Paid 12.5 "PEAR" (asset @) from`)
	ok("pay dev0 --csv pears.csv --asset @ -y", `Paid 2 rows, 2.75 "PEAR"`)
	ok("pay dev0 --csv pears.csv --asset @ -y", "Nothing was sent")
	holds("dev1", "15.25")

	ok("asset freeze dev1 @")
	ok("asset list dev1", "15.25", "frozen")
	fails("pay dev1 dev0 1 --asset @", "is frozen")
	ok("asset clawback dev1 dev0 5 @ -o take.tx")
	ok("tx show take.tx", "CLAWBACK by", `5 "PEAR" (asset @)`)
	ok("tx sign take.tx --key dev2")
	ok("tx send take.tx", `5 "PEAR"`)
	ok("asset thaw dev1 @")
	fails("asset opt-out dev1 @", `still holds 10.25 "PEAR"`)
	ok("asset opt-out dev1 @ --to dev0 -o out.tx", "Pay the whole balance of asset @ from dev1 to dev0")
	ok("tx sign out.tx --key dev1")
	ok("tx send out.tx", `Paid 10.25 "PEAR" (asset @) from dev1 to dev0`)
	ok("tx send out.tx --json", `"close_amount": 1025`)
	ok("asset opt-in dev3 @")
	ok("asset opt-out dev3 @", "Opt-out by dev3 of asset @", "nothing was left")
	fails("asset config @ --reserve dev1", "can never have one")
	ok("asset config @ --freeze none", "Freeze    nobody")
	fails("asset freeze dev0 @", "has no freeze account")
	holds("dev0", "1000")
	ok("asset destroy @")
	ok("history dev1 --asset @ --csv", ",10.25,-10.25,", ",-5,", ",12.5,0.001,,0,12.5,")
	ok("history dev1", "asset @: clawback to dev0", "asset @: close to dev0")
	ok("pay dev0 dev1 1 --note "+strings.Repeat("n", 4096), "0.001308")
}
