package report

import (
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/sim"
)

func render(t *testing.T, change func(*sim.Scenario)) (string, *sim.Result) {
	t.Helper()
	s, err := sim.Load("../../../scenarios/fork.toml")
	if err != nil {
		t.Fatal(err)
	}
	change(&s)
	r, err := sim.Run(t.Context(), s, nil)
	if err != nil {
		t.Fatal(err)
	}
	page, err := Render(&s, r, "allot sim '<b>.toml'")
	if err != nil {
		t.Fatal(err)
	}
	for _, unwanted := range []string{"NaN", "Inf", "ZgotmplZ", `width="-`, `height="-`, "<script", "<b>", "http:", "https:"} {
		if strings.Contains(string(page), unwanted) {
			t.Errorf("the page holds %q", unwanted)
		}
	}
	return string(page), r
}

func TestPageShowsEverySection(t *testing.T) {
	page, r := render(t, func(s *sim.Scenario) { s.Description = "<script>alert(1)</script>" })
	for _, want := range []string{"Rounds and steps", "Fork tree", "Round time", "Committee weight", "Traffic", "&lt;script&gt;", "All checks passed", r.TraceHash} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func TestForkTreeDrawsTheDroppedBranch(t *testing.T) {
	root, kept, dropped := base.Digest{1}, base.Digest{2}, base.Digest{3}
	row := treeRow(1, []sim.Round{
		{Blocks: []sim.Block{{Hash: root, Final: true}}},
		{Blocks: []sim.Block{{Hash: dropped, Prev: root, Empty: true}, {Hash: kept, Prev: root, Final: true}}},
	})
	if d := row.Dots; len(d) != 3 || len(row.Paths) != 2 || d[1].Y != d[0].Y || d[2].Y <= d[1].Y || d[2].Class != "empty dropped" {
		t.Errorf("%+v", row)
	}
}

func TestPageOfARunWithoutRounds(t *testing.T) {
	page, _ := render(t, func(s *sim.Scenario) { s.Adversary, s.Honest = sim.Silent, 0.5 })
	if !strings.Contains(page, "A check failed: stall") {
		t.Error("the page does not tell of the stall")
	}
}

func TestPageStaysSmall(t *testing.T) {
	page, _ := render(t, func(s *sim.Scenario) {
		s.Users, s.Rounds, s.RandomFaults, s.Params.Proposers = 1, sim.DetailedRounds+100, false, 1
	})
	if len(page) > 400<<10 {
		t.Errorf("%d bytes", len(page))
	}
}
