package statement

import (
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
)

var ours, theirs = base.Address{1}, base.Address{2}

// twoPages has a payment in, one out, one to the account itself, and the destruction of the asset.
func twoPages() []*api.Statement {
	row := func(n int, from, to *base.Address, amount, after base.Units, note string) api.Movement {
		m := api.Movement{
			Cursor: fmt.Sprintf("12.%d.1", n), Round: 12, Time: time.Date(2027, 1, 31, 23, 30, 0, 0, time.UTC),
			Kind: movement.Destroy, Asset: 7, Amount: amount, From: from, FromBalance: &after, Note: []byte(note),
		}
		if to != nil {
			m.Kind, m.To, m.ToBalance = movement.Payment, to, &after
		}
		return m
	}
	first := api.Statement{Account: ours, Asset: 7, MinRound: 10, MaxRound: 20, HasEnded: true, Opening: 5}
	second := first
	first.Next, first.Rows = "12.1.1", []api.Movement{
		row(0, &theirs, &ours, math.MaxUint64-5, math.MaxUint64, `=HYPERLINK("x")`),
		row(1, &ours, &theirs, math.MaxUint64-12345, 12345, "\xff\x00"),
	}
	second.Rows = []api.Movement{row(2, &ours, &ours, 100, 12345, "a;=1\nb"), row(3, &ours, nil, 12345, 0, "")}
	return []*api.Statement{&first, &second}
}

func write(t *testing.T, pages []*api.Statement, isFiltered bool) (string, error) {
	r, err := Open(func(rest *Rest) (*api.Statement, error) {
		if rest == nil {
			return pages[0], nil
		} else if *rest != (Rest{MinRound: 10, MaxRound: 20, After: "12.1.1"}) {
			t.Errorf("the second page is asked for as %+v", rest)
		}
		if pages[1] == nil {
			return nil, errors.New("no answer")
		}
		return pages[1], nil
	})
	if err != nil {
		t.Fatal(err)
	}
	r.IsFiltered = isFiltered
	zone, _ := LoadZone("Europe/Berlin")
	var out strings.Builder
	name := func(a base.Address) string { return map[base.Address]string{theirs: "@bob"}[a] }
	err = r.WriteCSV(&out, Style{Zone: zone, Decimals: 2, Name: name})
	return out.String(), err
}

func TestTheFileRunsFromOpeningToClosing(t *testing.T) {
	text, err := write(t, twoPages(), false)
	lines, readErr := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil || readErr != nil {
		t.Fatal(err, readErr)
	}
	const at = "2027-02-01T00:30:00+01:00"
	for heading, want := range map[string][]string{
		"id":           {"opening", "M12.0.1", "M12.1.1", "M12.2.1", "M12.3.1", "closing"},
		"time":         {"", at, at, at, at, ""},
		"zone":         slices.Repeat([]string{"Europe/Berlin"}, 6),
		"round":        {"", "12", "12", "12", "12", "20"},
		"counterparty": {"", theirs.String(), theirs.String(), ours.String(), "", ""},
		"name":         {"", "'@bob", "'@bob", "", "", ""},
		"change":       {"", "184467440737095516.1", "-184467440737095392.7", "0", "-123.45", ""},
		"balance":      {"0.05", "184467440737095516.15", "123.45", "123.45", "0", "0"},
		"note": {
			"The balance before round 10", `'=HYPERLINK("x")`, "0xff00", `a;=1\nb`, "",
			"The balance after round 20, the last of the period",
		},
	} {
		var got []string
		for _, cells := range lines[1:] {
			got = append(got, cells[slices.Index(lines[0], heading)])
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", heading, got, want)
		}
	}
	if !strings.Contains(text, `"a;=1\nb"`) {
		t.Error("a note with a semicolon is not quoted")
	}
}

func TestTheFileSaysWhatItLacks(t *testing.T) {
	pages := twoPages()
	pages[0].HasEnded, pages[0].First = false, 10
	text, err := write(t, pages, false)
	if err != nil || !strings.Contains(text, "has not ended") || !strings.Contains(text, "first that this node has") {
		t.Error(text, err)
	}
}

func TestAFaultLeavesNoClosingBalance(t *testing.T) {
	for want, spoil := range map[string]func(pages []*api.Statement){
		"no answer":              func(p []*api.Statement) { p[1] = nil },
		"row M12.2.1 starts":     func(p []*api.Statement) { p[0].Rows = p[0].Rows[:1] },
		"rows end at 12345":      func(p []*api.Statement) { p[1].Rows = p[1].Rows[:1] },
		"changed between":        func(p []*api.Statement) { p[1].MaxRound-- },
		"same page":              func(p []*api.Statement) { p[1].Next = p[0].Next },
		"another asset":          func(p []*api.Statement) { p[1].Rows[0].Asset++ },
		"does not concern":       func(p []*api.Statement) { p[1].Rows[1].From = &theirs },
		"accounts and balances":  func(p []*api.Statement) { p[1].Rows[0].ToBalance = nil },
		"is not the cursor of a": func(p []*api.Statement) { p[1].Rows[0].Cursor = "1,=2" },
	} {
		pages := twoPages()
		spoil(pages)
		text, err := write(t, pages, false)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(text, "closing") {
			t.Errorf("%s: %v\n%s", want, err, text)
		}
	}
}

func TestFilteredRowsNeedNotAddUp(t *testing.T) {
	pages := twoPages()
	pages[1].Rows = nil
	if text, err := write(t, pages, true); err != nil || !strings.Contains(text, "closing") {
		t.Error(text, err)
	}
}
