package sheet

import (
	"fmt"
	"strings"
	"testing"
)

var (
	fig = &Asset{ID: 1001, Decimals: 2, Unit: "FIG", Name: "Fig voucher"}
	oat = &Asset{ID: 1002, Unit: "OAT", Name: "Café credit"}
)

// checkHolding is check for a payer who holds both assets. A wanted number is the first row's base units.
func checkHolding(t *testing.T, options Options, cases map[string]string) {
	t.Helper()
	options.Payout, options.Held = true, append(options.Held, fig, oat)
	for file, want := range cases {
		rows, err := parse(t, fill(strings.ReplaceAll(file, " / ", "\n")), options)
		if isDigits(want) && (err != nil || fmt.Sprint(uint64(rows[0].Amount)) != want) ||
			!isDigits(want) && !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, %v, want %s", file, rows, err, want)
		}
	}
}

func TestAFileOfAnAssetIsReadInItsUnitsOrRefused(t *testing.T) {
	const other = "may not be in whole units of asset 1001"
	checkHolding(t, Options{Asset: fig, AmountColumn: "2"}, map[string]string{
		"address,amount / @A,12.5":                          "1250",
		"address,amount / @A,12.5 fig":                      "1250",
		"address,amount / @A,12.5 FIG / Total,12.5 FIG":     "1250",
		"address,amount / @A,12.5 FIG / Total,12.5 OAT":     "the total is given",
		"address,amount (FIG) / @A,3":                       "300",
		"address,amount in base units / @A,3":               "3",
		"address,amount,unit / @A,3,base units":             "3",
		"address,amount / @A,0.125":                         "finer than one base unit, which is 0.01",
		"address,amount / @A,1.234":                         "finer than one base unit",
		`address,amount / @A,"1,234"`:                       "123400",
		"address;amount / @A;1.234":                         "123400",
		"address;amount / @A;1,234":                         "ambiguous",
		"address,amount / @A,1 fig 000":                     "not a plain number",
		"address,amount / @A,3 Algos":                       "not a plain number",
		"address,amount / @A,3 OAT":                         "--asset 1002",
		"address,amount (euros) / @A,3":                     other,
		"address,amount,x / @A,3,amounts are in microalgos": other,
		"address,coins / @A,3":                              other,
		"address,microAlgos / @A,3":                         other,
		"address,amount / ,thousands / @A,3":                other,
		"Amounts in thousands / address,amount / @A,3":      other,
		"address,amount / @A,3 / Total,4":                   "add up to 3 whole units of asset 1001",
	})
	checkHolding(t, Options{Asset: &Asset{ID: 7, Decimals: 2, Unit: "EUR", Name: "Euro coin"}}, map[string]string{
		"address,amount (EUR),currency / @A,3 EUR,Euro coin": "300",
	})
	checkHolding(t, Options{Asset: fig}, map[string]string{"address,balance,gift / @A,3000,5 FIG": "could both hold"})
	checkHolding(t, Options{Asset: &Asset{ID: 7, Unit: "CO2"}}, map[string]string{"address,amount / @A,3 CO2": "3"})
}

// No heading is needed, in any language, to tell which money a column names.
func TestACellThatNamesOtherMoneyIsFoundUnderAnyHeading(t *testing.T) {
	namesOfFig := []string{"1001", "#1001", `"1,001"`, "1001.0", "ASA 1001", "FIG", "fig", "$FIG", "ＦＩＧ", "Fig voucher", "FIG (1001)", "in FIG"}
	for _, heading := range []string{"token_address", "assetid", "asset_id", "asset_name", "reward token", "reward_asset_id", "id", "Wertmarke", "資産", "x"} {
		ofFig, refused := map[string]string{}, map[string]string{}
		for _, name := range namesOfFig {
			file := heading + ",receiver,amount / " + name + ",@A,7"
			ofFig[file], refused[file] = "700", "--asset 1001"
		}
		checkHolding(t, Options{Asset: fig}, ofFig)
		for _, options := range []Options{{}, {Unit: WholeUnits}, {Unit: BaseUnits}, {Asset: oat}} {
			checkHolding(t, options, refused)
		}
		for _, second := range []string{"1002", "OAT", "Café credit", "Cafe\u0301 credit", "Caf\xe9 credit", "0", "ALGO", "coins", "µAlgo", "native", "31566704", "XYZ", "", "FIG (1002)"} {
			file := heading + ",receiver,amount / 1001,@A,7 / " + second + ",@B,7"
			checkHolding(t, Options{Asset: fig}, map[string]string{file: "line 3: "})
		}
		checkHolding(t, Options{}, map[string]string{heading + ",receiver,amount / ALGO,@A,7 / 0,@B,7": "7000000"})
	}
	checkHolding(t, Options{}, map[string]string{
		"FIG for May / address,amount / @A,7":           "--asset 1001",
		"ASA ID: 1001 / @A,7":                           "--asset 1001",
		"Payout of asset 1001 / @A,7":                   "--asset 1001",
		"address,amount (FIG) / @A,7":                   "--asset 1001",
		"address,Fig voucher / @A,7":                    "--asset 1001",
		"address,amount / ,FIG / @A,7":                  "--asset 1001",
		"address,amount,memo / @A,7,FIG":                "--asset 1001",
		"@A,7,FIG":                                      "--asset 1001",
		"address,balance,amount (FIG) / @A,3000,7":      "could both hold the amount",
		"address,amount,token_address / @A,7,31566704":  "--asset 31566704",
		"address,amount,asset_id / @A,7,31566704":       "--asset 31566704",
		"address,amount,x / @A,7,a / @B,7,b / @B,7,OAT": "--asset 1002",
	})
}

func TestWhatOnlyLooksLikeAnAssetIsPaid(t *testing.T) {
	cases := map[string]string{}
	for _, file := range []string{
		"invoice,address,amount / 1001,@A,7 / 1002,@B,7",
		"address,amount,reference / @A,7,1001",
		"address,amount,memo / @A,7,#1001",
		"address,amount,balance / @A,7,1001",
		"x,address,amount / 1000,@A,7 / 1001,@B,7 / 1003,@B,7",
		"address,amount,comment / @A,7,for the fig harvest",
		"Payroll 1001 / address,amount / @A,7",
		"address,coins,FIG / @A,7,3",
	} {
		cases[file] = "7000000"
	}
	checkHolding(t, Options{}, cases)
	checkHolding(t, Options{NoteColumn: "memo"}, map[string]string{"address,amount,memo / @A,7,FIG": "7000000"})
	checkHolding(t, Options{Held: []*Asset{{ID: 9, Unit: "PAY", Name: "Reward"}}}, map[string]string{
		"Pay run January / address,amount to pay / @A,7": "7000000",
		"PAY for January / address,amount / @A,7":        "--asset 9",
		"address,amount,net pay / @A,700,7":              "could both hold the amount",
		"address,amount,reward / @A,700,7":               "could both hold the amount",
	})
	checkHolding(t, Options{IgnoredColumns: []string{"crop"}}, map[string]string{"crop,address,amount / fig,@A,7": "7000000"})
	checkHolding(t, Options{IgnoredColumns: []string{"crops"}}, map[string]string{"crop,address,amount / fig,@A,7": "no column"})
}

func TestDecimalsMustBeThoseOfWhatIsPaid(t *testing.T) {
	const file = "decimals,receiver,amount / 2,@A,1250"
	checkHolding(t, Options{Asset: fig, Unit: BaseUnits}, map[string]string{file: "1250"})
	checkHolding(t, Options{Asset: fig, Unit: WholeUnits}, map[string]string{file: "125000"})
	checkHolding(t, Options{Asset: fig}, map[string]string{file: "--unit whole-units or --unit base-units"})
	checkHolding(t, Options{Asset: fig}, map[string]string{"tokenDecimal,receiver,amount / 2,@A,1250": "--unit"})
	checkHolding(t, Options{Asset: oat, Unit: BaseUnits}, map[string]string{file: "may not be in"})
	checkHolding(t, Options{Unit: BaseUnits}, map[string]string{file: "--asset"})
}
