package sheet

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/numeral"
)

var ann, bob = base.Address{1}, base.Address{2}

// fill puts addresses for @A and @B, and a mistyped one for @X.
var fill = strings.NewReplacer("@A", ann.String(), "@B", bob.String(), "@a", strings.ToLower(ann.String()), "@X", "B"+ann.String()[1:]).Replace

// parse reads a file with these bytes.
func parse(t testing.TB, raw string, options Options) ([]Row, error) {
	path := filepath.Join(t.TempDir(), "file.csv")
	if err := os.WriteFile(path, []byte(raw), 0o600); err != nil {
		t.Fatal(err)
	}
	return Read(path, options)
}

func summary(rows []Row, err error) string {
	if err != nil {
		return err.Error()
	}
	var parts []string
	for _, row := range rows {
		parts = append(parts, fmt.Sprintf("%d:%s=%s", row.Line, map[base.Address]string{ann: "A", bob: "B"}[row.Address], row.Amount.Coins()))
	}
	return strings.Join(parts, " ")
}

var readable = map[string]string{
	"address,amount\n@A,12.5\n@B,3":                             "2:A=12.5 3:B=3",
	"@A,12.5\r\r\n@B,3\r\r\n\x1a":                               "1:A=12.5 2:B=3",
	"@A,12.5\r\n@B,3\r\n":                                       "1:A=12.5 2:B=3",
	"Payroll\r@A;12,5\r@B;3\r":                                  "2:A=12.5 3:B=3",
	"sep=;\nMay, final;;\n\nAMOUNT; Address \n1,5;@a\n;;\n2;@B": "5:A=1.5 7:B=2",
	"From,@B\naddress,amount\n@A,1":                             "3:A=1",
	"Address\tName\tAmount\n@A\t\t1\u00a0234,5":                 "2:A=1234.5",
	"address;amount\n@A;1,234\n@B;0,5":                          "2:A=1.234 3:B=0.5",
	"address;amount\n@A;1.234\n@B;1.000.000":                    "2:A=1234 3:B=1000000",
	"address;amount\n@A;0,125\n@B;1'000":                        "2:A=0.125 3:B=1000",
	"address,amount\n@A,1.234":                                  "2:A=1.234",
	"address,amount\n@A, \"1,234.50\"":                          "2:A=1234.5",
	"id,address,Amount (base units)\n7,@A,1500000":              "2:A=1.5",
	"name,address,amount\nO\"Brien,@A,1\n\"two\nlines\",@B,2":   "2:A=1 3:B=2",
	"address,amount,\n@A,1,\naddress,amount,\n@B,2\nTotal,3,":   "2:A=1 4:B=2",
	"address,amount\n@A,18446744073709.551615":                  "2:A=18446744073709.551615",
	"Recipient,Address,Balance,Amount\nAnn,@A,9,1":              "2:A=1",
}

func TestReadsFilesAsTheyAreSaved(t *testing.T) {
	for text, want := range readable {
		for _, e := range []encoding.Encoding{
			unicode.UTF8, unicode.UTF8BOM,
			unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		} {
			raw, _ := e.NewEncoder().String(fill(text))
			if got := summary(parse(t, raw, Options{})); got != want {
				t.Errorf("%q in %v: %s, want %s", text, e, got, want)
			}
		}
	}
}

func TestRefusesRatherThanGuesses(t *testing.T) {
	for text, want := range map[string]string{
		"address;amount\n@A;7\n@B;1,234":               `line 3: amount "1,234" is ambiguous`,
		"address,amount\n@A,\"1,234\"":                 `line 2: amount "1,234" is ambiguous`,
		"address\tamount\n@A\t1.234":                   `line 2: amount "1.234" is ambiguous`,
		"address;amount\n@A;1,5\n@A;1.5\n@B;1,234":     "line 4: amount",
		"address,amount\n@A,1,234":                     "line 2: a comma may have split",
		"address,amount,\n@A,1,50":                     "line 2: a comma may have split",
		"address,amount,name\n@A,1,50,":                "line 2: a comma may have split",
		"@A,1,234":                                     "line 1: columns 2 and 3 could both",
		"@X,1\n@B,2":                                   "line 1: address",
		"@A\n@B,2":                                     "line 1: the amount is missing",
		"@A;1\n@B,2":                                   "line 2: address",
		"@A,ten\n@B,2":                                 "line 1: amount",
		"@A,1\naddress,amount\n@B,2":                   "line 2: address",
		"address,employee\n@A,1007":                    "line 1 is neither",
		"address,amount ($)\n@A,5":                     "line 1 is neither",
		"address,amount,Amount\n@A,1,2":                "columns 2 and 3 could both",
		"address,amount,name\n@A,1,\"Ann\n@B,2,Bob":    "line 2: a quotation mark",
		"address,amount,name\n@A,1,\"Ann\n@B,2,Bob\"":  "line 2: a quotation mark",
		"address,amount\n@A,-1\n@B,\n,3":               "3 lines have problems",
		"address,amount\n@A,1.5E+07":                   "scientific notation",
		"address,amount\n@A,0.0000001":                 "finer than one base unit",
		"address,amount\n@A,18446744073709.551616":     "more money than can exist",
		"address,amount\n@A,18446744073709\n@B,1":      "line 3: the amounts up to here",
		"address,amount\n@A,1\nTotal,2":                "line 3: the total",
		"address,amount\n@A,1\nTotal,1\n@B,1":          "line 3: the total",
		"address,amount\n":                             "no rows",
		"":                                             "no row has an address",
		"PK\x03\x04\x00":                               "save it as CSV",
		"address,amount\n" + strings.Repeat("x\n", 25): "and 5 more",
	} {
		if got := summary(parse(t, fill(text), Options{})); !strings.Contains(got, want) {
			t.Errorf("%q: %s, want %s", text, got, want)
		}
	}
}

func TestOptionsSettleWhatIsOpen(t *testing.T) {
	options := Options{Decimal: numeral.Comma, AddressColumn: "who", AmountColumn: "Net", Names: map[string]base.Address{"ann": ann}}
	if got := summary(parse(t, "Who;Amount;Net\nAnn;9;1,234", options)); got != "2:A=1.234" {
		t.Error(got)
	}
	if got := summary(parse(t, "Who;Net\nAnn;1.5", options)); !strings.Contains(got, "not written with a decimal comma") {
		t.Error(got)
	}
}

func FuzzParse(f *testing.F) {
	for text := range readable {
		f.Add([]byte(fill(text)))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		options := Options{Payout: len(raw)%2 == 0, Explain: func(string) {}, Held: []*Asset{fig, oat}}
		if len(raw)%3 == 0 {
			options.Asset = fig
		}
		rows, err := (&table{Options: options, vocabulary: vocabularyOf(options)}).read(string(raw))
		line := 0
		for _, row := range rows {
			if back, _ := base.ParseCoins(row.Amount.Coins()); row.Line <= line || row.Address.IsZero() || back != row.Amount {
				t.Errorf("bad row %+v", row)
			}
			line = row.Line
		}
		if (err == nil) == (len(rows) == 0) {
			t.Errorf("%d rows with error %v", len(rows), err)
		}
	})
}

func TestAnotherCodePagePaysIfTheCellsInUseAreText(t *testing.T) {
	const resave = "save it as CSV in UTF-8"
	check(t, Options{}, map[string]string{
		"name,address,amount,B\xfcro / M\xfcller,@A,1,caf\xe9": "2:A=1",
		"Empf\xe4nger;Betrag / @A;1,5":                         "2:A=1.5",
		"address,amount,libell\xe9 / @A,1,rent":                "2:A=1+rent",
		"address,amount,memo / @A,1,caf\xe9":                   resave,
		"\xef\xbb\xbfaddress,amount,memo / @A,1,caf\xe9":       resave,
		"Betr\xe4ge in \x80 / address,amount / @A,1":           resave,
		"Amounts in \xb5A / address,amount / @A,1":             resave,
		"Betr\xe4ge f\xfcr Mai / address,amount / @A,1":        "3:A=1",
		"address;amount / @A;1\xa0234":                         resave,
		"address,amount (\xb5Algo) / @A,2500":                  resave,
		"address,amount,kind / @A,2500,\xb5Algo":               resave,
		"address,amount,x / @A,1,pay\xe9":                      resave,
		"a\x00,\x001\x00":                                      resave,
	})
	check(t, Options{AmountColumn: "2"}, map[string]string{"address,amount (\xb5A) / @A,700": resave})
	if _, err := parse(t, fill("name,address,amount\nM\xfcller,@A,1"), Options{}); !strings.Contains(fmt.Sprint(err), resave) {
		t.Errorf("an allocation keeps its name, but got %v", err)
	}
}

func BenchmarkRead(b *testing.B) {
	var text strings.Builder
	text.WriteString("name,address,amount,memo,team\n")
	for i := range 100_000 {
		fmt.Fprintf(&text, "Payee number %d,%s,%d.25,invoice %d,Sales\n", i, ann, i, i)
	}
	for b.Loop() {
		if _, err := parse(b, text.String(), Options{Payout: true, Held: []*Asset{fig, oat}}); err != nil {
			b.Fatal(err)
		}
	}
}
