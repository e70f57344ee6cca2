package sheet

import (
	"fmt"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
)

// check reads files as payouts, with " / " for a new line. A wanted text that is no list of rows is part of an error.
func check(t *testing.T, options Options, cases map[string]string) {
	t.Helper()
	options.Payout, options.Names = true, map[string]base.Address{"ann": ann, "bob lee": bob}
	for text, want := range cases {
		rows, err := parse(t, fill(strings.ReplaceAll(text, " / ", "\n")), options)
		got := summary(rows, err)
		for _, row := range rows {
			if row.Note != "" {
				got += "+" + row.Note
			}
		}
		if wantsRows := strings.Contains(want, "="); wantsRows && got != want || !wantsRows && (err == nil || !strings.Contains(got, want)) {
			t.Errorf("%q: %s, want %s", text, got, want)
		}
	}
}

func TestAUnitCountsInAnySpellingAndPlace(t *testing.T) {
	for _, unit := range []string{"µAlgo", "μALGO", "microAlgos", "MICROALGOS", "micro-algos", "Micro Algo", "uAlgo", "ualgos", "base units", "base_units", "microcoins", "MikroAlgo", "atomic units", "smallest unit", "micro", "µA"} {
		cases := map[string]string{}
		for _, form := range []string{
			"address,%s / @A,2500", "address,amount (%s) / @A,2500", "address,amount_in_%s / @A,2500", "address,%s amount / @A,2500", "address;Betrag [%s] / @A;2 500",
			"address,amount,unit / @A,2500,%s", "Currency,address,amount / %s,@A,2500", "address,amount / @A,2500 %s", "address,amount / @A,%s 2500",
			"address,amount, / @A,2500,%s", "Payroll / @A,2500,%s", "Payroll / @A,2500%s", "address,amount (%s),asset / @A,2500,ALGO",
		} {
			cases[fmt.Sprintf(form, unit)] = "2:A=0.0025"
		}
		for _, form := range []string{"amount (%s) / @A,2500", "%s / @A,2500", "All amounts in %s / address,amount / @A,2500", "address,amount,kind / @A,2500,%s", "address,amount,memo / @A,2500,in %s"} {
			cases[fmt.Sprintf(form, unit)] = "--unit"
		}
		check(t, Options{}, cases)
		check(t, Options{AmountColumn: "Net " + unit + " (May)"}, map[string]string{"address,Net " + unit + " (May) / @A,2500": "2:A=0.0025"})
	}
	for _, heading := range []string{"mAlgo", "nanoAlgos", "?Algo", "æAlgo", "Bitcoin", "amount ($)", "amount (USD)", "amount (thousands)", "amount (000s)", "amount x1000", "amount 1e-6", "raw amount", "share %"} {
		file := "address," + heading + " / @A,5"
		check(t, Options{AmountColumn: heading}, map[string]string{file: "--unit"})
		check(t, Options{AmountColumn: heading, Unit: WholeUnits}, map[string]string{file: "2:A=5"})
	}
	check(t, Options{}, map[string]string{
		"address,amountMicroAlgos / @A,2500":                          "2:A=0.0025",
		"address,amount / ,(µAlgo) / @A,2500":                         "3:A=0.0025",
		"address,amount / ,USD / @A,5":                                "--unit",
		"address,amount / ,$5 / @A,5":                                 "the address is missing",
		"address,amountincoins / @A,5":                                "2:A=5",
		"address,milliAlgos / @A,2500":                                "2:A=2.5",
		"address,amount,unit / @A,2500,µAlgo / @B,2,ALGO":             "2:A=0.0025 3:B=2",
		"address,amount,unit / @A,2500,µAlgo / Total,2500,":           "2:A=0.0025",
		"Micro Focus, ΜΑΪΟΣ / address,amount,business unit / @A,5,HR": "3:A=5",
		"address,amount,fee (microAlgos) / @A,5,1000":                 "2:A=5",
		"address,amount,unit / @A,2500,µAlgo / @B,2,":                 "line 3: the amount has no unit",
		"address,amount (Algos),unit / @A,2500,µAlgo":                 "says coins, but",
		"address,amount,currency / @A,5,USDC":                         "--unit",
		"address,amount,reward unit / @A,5,USD":                       "--unit",
		"address,amount,type / @A,5,milliAlgo":                        "--unit",
		"address,amount,reward unit / @A,2500,microalgo":              "2:A=0.0025",
		"address,amount,decimals / @A,2500,6":                         "--unit",
		"address,amount,unit / @A,2500,0.000001":                      "--unit",
		"address,amount,(microAlgos) / @A,2500,":                      "--unit",
		"In thousands / address,amount / @A,5":                        "--unit",
		"@A,5,EUR":                                                    "--unit",
		"address,microAlgos / @A,2.000":                               "ambiguous",
		"address,amount / @A,5 USD":                                   "not a plain number",
	})
	check(t, Options{Unit: BaseUnits}, map[string]string{
		"Amounts in µAlgo / @A,2500": "2:A=0.0025",
		"address,coins / @A,2500":    "--unit says base units",
	})
}

func TestColumnsThatWouldPayOtherwiseAreAskedAbout(t *testing.T) {
	cases := map[string]string{
		"address,amount,balance,fee,payment id,amount (USD) / @A,5,3000,0.001,17,9": "2:A=5",
		"employee no,address,balance,date / 7,@A,5,2027-01-31":                      "2:A=5",
		"address,amount,net / @A,5,5.00":                                            "2:A=5",
		"address,to pay / @A,5":                                                     "2:A=5",
		"from,address,amount / @B,@A,5":                                             "2:A=5",
		"address,new address,amount / @A,@B,5":                                      `--address-column "new address"`,
		"address,recipient,amount / @A,@B,5":                                        "--address-column recipient",
		"address,amount,amount / @A,1,2":                                            "--amount-column 2 or --amount-column 3",
	}
	for _, pair := range []string{"balance,to pay", "balance,owed", "stake,reward", "value,zu zahlen", "Algos,gift", "amount,net", "amount,amount due", "amount,payout", "amount,total", "payout,Net (ALGO)"} {
		cases["address,"+pair+" / @A,3000,3000 / @B,3000,5"] = "line 3: columns 2 and 3 could both hold the amount: give --amount-column"
	}
	check(t, Options{}, cases)
	check(t, Options{AmountColumn: "3"}, map[string]string{"May / address,amount,amount / @A,1,2": "3:A=2", "@A,1,2": "1:A=2"})
	check(t, Options{AmountColumn: "to pay"}, map[string]string{"address,balance,to\u00a0pay / @A,3000,5": "2:A=5"})
}

func TestNumbersOfManyLocales(t *testing.T) {
	cases := map[string]string{}
	for text, want := range map[string]string{
		"1,23,456.78": "123456.78", "1,23,45,678": "12345678", "12,34,567": "1234567", "1’234.50": "1234.5", "1\u202f234,5": "1234.5", "1_000": "1000",
		"12.–": "12", "1.200,-": "1200", "١٢٣٫٢٥٠": "123.25", "۱٬۲۳۴": "1234", "１２．５": "12.5", "१,२३,४५६": "123456", "12,5 ALGO": "12.5",
	} {
		cases["address;amount / @A;"+text] = "2:A=" + want
	}
	for _, text := range []string{"1,23,45", "123,45,678", "1.23.456", "1,2,345", "1,234,56,789", "12-", "1.5k"} {
		cases["address;amount / @A;"+text] = "not a plain number"
	}
	check(t, Options{}, cases)
	check(t, Options{}, map[string]string{
		`address,amount / @A,1.250 / @B,"12,5"`:     "mixes points and commas",
		"address;amount / @A;1,250 / @B;12.5":       "mixes points and commas",
		"address\tamount / @A\t1.250 / @B\t12,5":    "mixes points and commas",
		`address,amount / @A,"1,250" / @B,12.5`:     "2:A=1250 3:B=12.5",
		"address;amount / @A;1.250 / @B;12,5":       "2:A=1250 3:B=12.5",
		`address,amount / @A,1.250 / @B,"1.000,50"`: "2:A=1250 3:B=1000.5",
	})
}

func TestAnAmountThatACommaSplitIsRefused(t *testing.T) {
	cases := map[string]string{
		`address,amount,note / @A,"1",500`:     "2:A=1+500",
		"address,amount,memo / @A,5,1234567":   "2:A=5+1234567",
		"address,amount,id / @A,5,101":         "2:A=5",
		"address,amount,balance / @A,5,100.00": "2:A=5",
		"address;amount;note / @A;1;500":       "2:A=1+500",
	}
	for _, text := range []string{"note / @A,1,500.00", "memo / @A,12,50", "note / @A,0,0025", "name / @A,1.250,5", "team / @A,2,500", "invoice / @A,1,500.00", "balance / @A,2,000", "note,name / @A,1,500,rent", "note,name / @A,1,23,456.78", "note / @A,1,500 ALGO"} {
		cases["address,amount,"+text] = "--no-split"
	}
	cases["address,hours,amount,team / @A,3,000,5"] = "--no-split"
	check(t, Options{}, cases)
	check(t, Options{NoSplit: true}, map[string]string{"address,amount,note / @A,1,500": "2:A=1+500", "address,amount / @A,1,500": "split"})
}

func TestNoPayeeIsTakenForATitleOrATotal(t *testing.T) {
	check(t, Options{}, map[string]string{
		"ann, / @B,3":           "line 1: the amount is missing",
		"May / Ann / @B,3":      "line 2: the amount is missing",
		"@A, / @B,3":            "line 1: the amount is missing",
		",5 / @B,3":             "line 1: the address is missing",
		"ann 5 / @B,3":          "line 1: address",
		"May, / Bob\u00a0Lee,3": "2:B=3",

		"address,amount / @A,1 / @B,2 / Subtotal,3 / @A,4 / Sub-total,4 / Total,7":             "2:A=1 3:B=2 5:A=4",
		"team,address,amount / HR,@A,1 / HR Total,,1 / IT,@B,2 / IT Total,,2 / Grand Total,,3": "2:A=1 4:B=2",
		"address;amount / Sales / @A;1,5 / Zwischensumme;1,5 / IT / @B;2 / Summe IT;2":         "3:A=1.5 6:B=2",
		"address,amount / Total Sales,1 / @A,1 / Total IT,2 / @B,2":                            "3:A=1 5:B=2",
		"address,amount / @A,1 / Subtotal,2 / @B,5":                                            "line 3: the total",
		"address,amount / @A,1 / Subtotal,1 / @B,2 / Total,2":                                  "line 5: the total",
		"name,address,amount / Ann,@A,1 / Total Energies,,500":                                 "line 3: the total",
		"address,amount / carol, / @A,1 / Total,1":                                             "line 2: address",
	})
}

func TestRowsMarkedAsPaidAreNeverPaidUnasked(t *testing.T) {
	for heading, cells := range map[string][2]string{
		"status": {"PAID", "unpaid"}, "Payment Status": {"Completed", ""}, "State": {"done", "open"}, "paid?": {"yes", "no"}, "Paid": {"✓", ""},
		"is_paid": {"TRUE", "FALSE"}, "paid on": {"2027-01-31", ""}, "Bezahlt": {"ja", "nein"}, "txid": {"7Q", ""}, "Statut": {"payé", "à payer"},
		"approved": {"no", "yes"}, "skip": {"x", ""}, "remark": {"already paid", ""}, "result": {"cancelled", ""}, "Status": {"on hold", "pending"},
	} {
		file := fmt.Sprintf("address,amount,%s / @A,1,%s / @B,2,%s / Total,3", heading, cells[0], cells[1])
		check(t, Options{}, map[string]string{file: "--status-column"})
		check(t, Options{StatusColumn: heading}, map[string]string{file: "3:B=2"})
		check(t, Options{StatusColumn: NoColumn}, map[string]string{file: "2:A=1 3:B=2"})
	}
	check(t, Options{}, map[string]string{
		"address,amount,status,state / @A,1,active,CA":           "2:A=1",
		"address,amount,status / @A,1,maksettu":                  "--status-column",
		"address,amount,proof / @A,1," + base.Digest{1}.String(): "--status-column proof",
		"@A,1,paid": "--status-column 3",
	})
	check(t, Options{StatusColumn: "status"}, map[string]string{
		"address,amount,status / @A,1,maksettu":        "does not say whether to pay",
		"address,amount,status,txid / @A,1,pending,7Q": "on its way",
		"address,amount,status / @A,1,paid":            "every row is marked",
		"address,amount / @A,1":                        "has no column",
	})
	if rows, err := parse(t, fill("address,amount,status,memo,note\n@A,1,paid,a,b"), Options{}); summary(rows, err) != "2:A=1" {
		t.Errorf("an allocation has neither status nor note: %v", err)
	}
}

func TestNotesComeOnlyFromColumnsMeantForThePayee(t *testing.T) {
	cases := map[string]string{
		"address,amount,private memo,comment / @A,1,a,b": "2:A=1",
		"address,amount,reference,memo / @A,1,a,b":       "2:A=1+b",
		"address,amount,memo,note / @A,1,a,b":            "--note-column memo or --note-column note",
	}
	for _, heading := range []string{"memo", "Note", "NOTES", "Payment Reference", "message", "Verwendungszweck", "txn_note"} {
		cases["address,amount,"+heading+` / @A,1,"rent, May"`] = "2:A=1+rent, May"
	}
	check(t, Options{}, cases)
	check(t, Options{NoteColumn: "comment"}, map[string]string{"address,amount,memo,comment / @A,1,a,b": "2:A=1+b"})
	check(t, Options{NoteColumn: NoColumn}, map[string]string{"address,amount,memo / @A,1,a": "2:A=1"})
}

func TestTheReadingIsExplained(t *testing.T) {
	var got string
	_, err := parse(t, fill("May\nWallet;Betrag;unit;memo;team;\n@A;2,5;ALGO;;;x\nTotal;2,5"), Options{Payout: true, Explain: func(text string) { got = text }})
	if want := `Columns used: address from column "Wallet", amount from column "Betrag", unit from column "unit", public note from column "memo".
Columns ignored: column "team", column 6.
Unit: coins. Decimal mark: comma.
Lines skipped: 1 (title "May"), 4 (total). Rows skipped for their status: 0.
`; err != nil || got != want {
		t.Errorf("%v\n%s", err, got)
	}
}
