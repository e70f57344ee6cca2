package cli

import (
	"encoding/json"
	"io"
	"math"
	"strings"
	"testing"
)

func runParams(t *testing.T, args string) (string, error) {
	t.Helper()
	var out strings.Builder
	err := Run(t.Context(), strings.Fields("params "+args), strings.NewReader(""), &out, io.Discard)
	return out.String(), err
}

func TestParamsJSON(t *testing.T) {
	for args, want := range map[string]map[string]float64{
		"--committee 4000 --threshold 2760": {"committee": 4000, "threshold": 2760, "lookback": 46, "majority_failure": 8.943e-16, "overlap_failure": 9.825e-19},
		"--protocol 1 --committee 1500":     {"threshold": 1001, "leaders": 35, "max_steps": 180, "majority_failure": 3.746e-33, "overlap_failure": 9.384e-14},
		"--failure 1e-18":                   {"committee": 4522, "threshold": 3099},
		"--committee 4522":                  {"threshold": 3099},
	} {
		out, err := runParams(t, "--honest 0.8 --json "+args)
		if err != nil {
			t.Fatal(err)
		}
		var got map[string]float64
		if err := json.Unmarshal([]byte(out), &got); err != nil {
			t.Fatal(err)
		}
		for field, value := range want {
			if math.Abs(got[field]/value-1) > 2e-4 {
				t.Errorf("%s: %s is %v, want %v", args, field, got[field], value)
			}
		}
	}
}

func TestParamsSaysWhenACommitteeMissesTheBound(t *testing.T) {
	for args, misses := range map[string]bool{"--committee 4521": true, "--committee 4522": false} {
		out, err := runParams(t, "--honest 0.8 "+args)
		if err != nil || strings.Contains(out, "misses the bound") != misses {
			t.Errorf("%s: %v\n%s", args, err, out)
		}
	}
}

func TestParamsRefusals(t *testing.T) {
	for args, want := range map[string]string{
		"--failure 1e-9": `"honest" not set`,
		"--honest 0.8":   "either --committee",
		"--honest 0.8 --failure 1e-9 --committee 100":               "either --committee",
		"--honest 0.8 --failure 1e-9 --threshold 100":               "needs --committee",
		"--honest 0.6666666666666666 --failure 1e-9":                "two conflicting quorums",
		"--honest 0.5 --committee 4000":                             "above 2/3",
		"--honest 80 --failure 1e-9":                                "such as 0.8",
		"--honest NaN --failure 1e-9":                               "such as 0.8",
		"--honest 0.8 --failure 0":                                  "failure bound 0",
		"--honest 0.8 --failure NaN":                                "failure bound NaN",
		"--honest 0.8 --committee 0":                                "committee 0",
		"--honest 0.8 --committee 10000001":                         "from 1 to 10000000",
		"--honest 0.8 --committee 100 --threshold 0":                "threshold 0",
		"--honest 0.8 --committee 100 --threshold 101":              "threshold 101",
		"--honest 0.8 --committee 100 --protocol 3":                 "must be 1 or 2",
		"--honest 0.8 --committee 300 --protocol 1 --threshold 210": "which is 201",
		"--honest 0.6667 --failure 1e-18":                           "no committee of up to",
	} {
		if out, err := runParams(t, args); err == nil || !strings.Contains(err.Error(), want) || out != "" {
			t.Errorf("%s: printed %q with error %v, want only an error with %q", args, out, err, want)
		}
	}
}
