package sheet

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
)

func TestHoldersAreReadRightlyOrRefused(t *testing.T) {
	a, b := base.Address{1}, base.Address{2}
	path := filepath.Join(t.TempDir(), "holders.csv")
	for _, test := range []struct {
		file, want string
		options    Options
	}{
		{file: "@A / @B / @A", want: "AB"},
		{file: "ann / @B", want: "AB"},
		{file: "To freeze, May /  / Name;Holder;Balance / Ann;@A;1,5 / Bob;@B;2 / Total;;3,5", want: "AB"},
		{file: "address,asset,action / @A,1001,freeze / @B,FIG,Freeze", want: "AB"},
		{file: "1\t@A / 2\t@B", want: "AB"},
		{file: "anne / @B", want: "line 1 is neither an account nor a header"},
		{file: "address / @A / bbo", want: "line 3"},
		{file: "address,name / @A,Ann / ,Bob", want: "line 3: the address is missing"},
		{file: "see @B / address / @A", want: "line 1 has an address above the header"},
		{file: "@A,@B", want: "could both hold the address"},
		{file: "address / @A,@B", want: "on a line of its own"},
		{file: "address,new address / @A,@B", want: "--address-column"},
		{file: "address,new address / @A,@B", want: "B", options: Options{AddressColumn: "new address"}},
		{file: "address,asset / @A,1002", want: "may name another asset"},
		{file: "address,what / @A,unfreeze", want: "asks for the opposite"},
		{file: "address,freeze / @A,no", want: "asks for the opposite"},
		{file: "address,status / @A,listed / @B,cleared", want: "--ignore-column status"},
		{file: "address,status / @A,listed / @B,cleared", want: "AB", options: Options{IgnoredColumns: []string{"status"}}},
		{file: "address", want: "no rows"},
	} {
		text := strings.NewReplacer(" / ", "\n", "@A", a.String(), "@B", b.String()).Replace(test.file)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		test.options.Asset, test.options.Names = &Asset{ID: 1001, Unit: "FIG"}, map[string]base.Address{"ann": a}
		rows, err := ReadHolders(path, true, test.options)
		got := ""
		for _, row := range rows {
			got += map[base.Address]string{a: "A", b: "B"}[row.Address]
		}
		if isRefusal := len(test.want) > 2; isRefusal && !strings.Contains(fmt.Sprint(err), test.want) ||
			!isRefusal && got != test.want {
			t.Errorf("%s: got %q and %v, want %q", test.file, got, err, test.want)
		}
	}
}
