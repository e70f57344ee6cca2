package research

import (
	"bytes"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func simulate(t *testing.T, args ...string) (string, error) {
	t.Helper()
	var out bytes.Buffer
	err := allot.Run(t.Context(), append([]string{"sim"}, args...), nil, &out, io.Discard)
	return out.String(), err
}

func TestSimPrintsItsFields(t *testing.T) {
	out, err := simulate(t, "--users", "5", "--rounds", "10", "--adversary", "equivocate", "--faults", "--json")
	var got map[string]json.RawMessage
	if err != nil || json.Unmarshal([]byte(out), &got) != nil {
		t.Fatal(out, err)
	}
	for field, want := range map[string]string{
		"rounds": "10", "final_rounds": "10", "conflicting_finals": "0", "stalled": "false", "crypto": `"ideal"`,
		"forks": "", "honest_leader_rate": "", "trace_hash": `"`,
	} {
		if value := string(got[field]); value == "" || !strings.HasPrefix(value, want) {
			t.Errorf("%s is %q, want %s", field, value, want)
		}
	}
}

func TestSimFailurePrintsACommandThatReplaysIt(t *testing.T) {
	page := filepath.Join(t.TempDir(), "out.html")
	first, err := simulate(t, "../../../scenarios/fork.toml", "--honest", "0.5", "--adversary", "silent", "--faults=false", "--full-wait", "--report", page)
	if err == nil {
		t.Fatal(first)
	}
	_, command, _ := strings.Cut(err.Error(), "replay with: allot sim ")
	if again, errAgain := simulate(t, strings.Fields(command)...); again != first || errAgain == nil || errAgain.Error() != err.Error() {
		t.Errorf("%v\n%s\nreplays as %v\n%s", err, first, errAgain, again)
	}
	if html, err := os.ReadFile(page); err != nil || !bytes.Contains(html, []byte("A check failed: stall")) {
		t.Errorf("the report does not show the failure: %v", err)
	}
}

func TestSimRefusesBadInput(t *testing.T) {
	for want, args := range map[string][]string{
		"choose from":      {"--adversary", "eve"},
		"claim":            {"claim"},
		"report's folder":  {"--report", "no/such/folder/out.html"},
		"either":           {"a.toml", "--soak-seed", "1"},
		"--workers from 1": {"soak", "--workers", "0"},
		"must be 1 or 2":   {"claims", "--protocol", "3"},
	} {
		if out, err := simulate(t, args...); err == nil || out != "" || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %q, %v", args, out, err)
		}
	}
}

func TestSimSoakAndClaimsPrintTables(t *testing.T) {
	if out, err := simulate(t, "soak", "--rounds", "1"); err != nil || !strings.Contains(out, "All checks passed") {
		t.Error(out, err)
	}
	out, err := simulate(t, "claims", "--quick", "--protocol", "2")
	for _, want := range []string{"0.7424", "8λ+Λ", "12.7λ+Λ", "within λ", "level", "at most one"} {
		if err != nil || !strings.Contains(out, want) {
			t.Errorf("no %q in\n%s%v", want, out, err)
		}
	}
}
