package sheet

import (
	"fmt"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
)

func TestAFileOfAnAssetIsReadInItsUnitsOrRefused(t *testing.T) {
	for file, want := range map[string]string{
		"address,amount\n@,12.5":                    "1250",
		"address,amount\n@,12.5 eur":                "1250",
		"address,amount (EUR)\n@,3":                 "300",
		"address,amount in base units\n@,3":         "3",
		"address,amount,asset id\n@,3,1001":         "300",
		"address,amount,currency\n@,3,EUR":          "300",
		"address,amount,unit\n@,3,base units":       "3",
		"address,amount\n@,0.125":                   "the asset has 2 decimals",
		"address,amount\n@,1 eur 000":               "not a plain number",
		"address,amount (euros)\n@,3":               "may not be of asset 1001",
		"address,amount\n@,3 Algos":                 "not a plain number",
		"address,amount,asset id\n@,3,1002":         "may not be of asset 1001",
		"address,amount,currency\n@,3,ALGO":         "may not be of asset 1001",
		"address,coins\n@,3":                        "may not be of asset 1001",
		"address,microAlgos\n@,3":                   "may not be of asset 1001",
		"address,amount (USD)\n@,3":                 "may not be of asset 1001",
		"address,amount\n,thousands\n@,3":           "may not be of asset 1001",
		"Amounts in thousands\naddress,amount\n@,3": "may not be of asset 1001",
		"address,amount\n@,3\nTotal,4":              "add up to 3 of asset 1001",
	} {
		rows, err := Parse([]byte(strings.ReplaceAll(file, "@", base.Address{1}.String())), Options{Asset: &Asset{1001, 2, "EUR"}, Payout: true, AmountColumn: "2"})
		if err != nil && (want[0] <= '9' || !strings.Contains(err.Error(), want)) || err == nil && fmt.Sprint(rows[0].Amount) != want {
			t.Errorf("%q: got %v, %v, want %s", file, rows, err, want)
		}
	}
}
