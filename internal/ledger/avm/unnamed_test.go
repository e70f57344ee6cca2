package avm_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// granter notes what a simulation asks for, and grants all but one thing.
type granter struct {
	asked   []string
	refuses string
}

func (g *granter) ask(format string, args ...any) bool {
	question := fmt.Sprintf(format, args...)
	if !slices.Contains(g.asked, question) {
		g.asked = append(g.asked, question)
	}
	return question != g.refuses
}

func (g *granter) Account(a base.Address) bool { return g.ask("account %x", a[0]) }
func (g *granter) Asset(id base.AssetID) bool  { return g.ask("asset %d", id) }
func (g *granter) App(id base.AppID) bool      { return g.ask("app %d", id) }
func (g *granter) Holding(a base.Address, id base.AssetID) bool {
	return g.ask("holding %x %d", a[0], id)
}
func (g *granter) Locals(a base.Address, id base.AppID) bool { return g.ask("locals %x %d", a[0], id) }
func (g *granter) BoxBytes(beyond int) bool                  { return g.ask("%d bytes", beyond) }

func (g *granter) Box(app base.AppID, name []byte, created bool) bool {
	return g.ask("box %d %s %t", app, name, created)
}

// Each program asks for just what its group lacks, and does not get to its end if any of that is refused.
func TestASimulationAsksForWhatIsNotNamed(t *testing.T) {
	for _, c := range []struct{ group, source, want, asks string }{
		// Group, program, result, and what it asks for. Bob's address begins with b0.
		{"appl", "@bob; balance", "20", "account b0"},
		{"appl | pay Receiver=@bob", "@bob; balance; @self; balance", "20 50", ""},
		{"appl | pay Receiver=@bob", "v8 @bob; balance", "20", "account b0"},
		{"appl", "$gold; asset_params_get AssetTotal", "100 1", "asset 2001"},
		{"appl", `$peer "who"; app_global_get_ex`, `"peer" 1`, "app 1002"},
		{"appl", "256; asset_params_get AssetTotal; 256; app_params_get AppCreator", "0 0 0 0", "asset 256, app 256"},
		{"appl", "255; asset_params_get AssetTotal", "fails: unavailable Asset", ""},
		{"appl", "255; app_params_get AppCreator", "fails: unavailable App", ""},
		{"appl", "@bob $gold; asset_holding_get AssetBalance", "21 1", "account b0, asset 2001, holding b0 2001"},
		{"appl", "v8 @bob $gold; asset_holding_get AssetBalance", "21 1", "account b0, asset 2001"},
		{"appl", "@bob $peer; app_opted_in", "1", "account b0, app 1002, locals b0 1002"},
		{`appl Boxes=0:""`, `"box"; box_len`, "6 1", "box 1001 box false"},
		{`appl Boxes=0:""`, `"2049"; box_len`, "2049 1", "box 1001 2049 false, 1 bytes"},
		{`appl Boxes=0:"2049"`, "1", "1", "1 bytes"},
		{`appl Boxes=0:"a"`, `"a" 2050; box_create`, "1", "2 bytes"},
		{`create Boxes=0:""`, `"a"; box_len; "b"; box_len`, "0 0 0 0", "box 3001 b true"},
	} {
		versions, source := cutSpan(c.source, span{lastVersion, lastVersion})
		n, generous := notation{t, versions.first}, new(granter)
		scene{group: c.group, options: avm.Options{Unnamed: generous}}.expect(n, source, c.want)
		if got := strings.Join(generous.asked, ", "); got != c.asks {
			t.Errorf("%s asks for %q instead of %q", c.source, got, c.asks)
		}
		for _, question := range generous.asked {
			s := scene{group: c.group, options: avm.Options{Unnamed: &granter{refuses: question}}}
			if s.run(n, n.program(source)).finished() {
				t.Errorf("%s ran without %s", c.source, question)
			}
		}
	}
}

// An older callee would have the account of each application that it is given, which an access list does not bring.
func TestASimulationAsksForTheAccountOfAPairFirst(t *testing.T) {
	n, account := notation{t, lastVersion}, accountOf(peer)
	for fields, want := range map[string]string{"": "Local State", "Assets=$gold": "Holding"} {
		s := scene{
			group:   "appl Access=app:$peer,asset:$gold",
			apps:    []string{"$peer {v8 1}"},
			options: avm.Options{Unnamed: &granter{refuses: fmt.Sprintf("account %x", account[0])}},
		}
		s.expect(n, "send appl ApplicationID=$peer "+fields, "fails: unavailable "+want)
	}
}
