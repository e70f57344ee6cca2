package research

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
	err := allot.Run(t.Context(), strings.Fields("params "+args), strings.NewReader(""), &out, io.Discard)
	return out.String(), err
}

func TestParamsJSON(t *testing.T) {
	for args, want := range map[string]map[string]float64{
		"--committee 4000 --threshold 2760": {
			"committee": 4000, "threshold": 2760, "lookback": 53, "majority_failure": 8.943e-16, "overlap_failure": 9.825e-19,
			"suspended": 0.11, "suspended_overlap_failure": 6.019e-14, "suspended_half_failure": 3.229e-50, "step_failure": 6.108e-14,
		},
		"--protocol 1 --committee 1500":  {"threshold": 1001, "leaders": 35, "max_steps": 180, "majority_failure": 3.746e-33, "overlap_failure": 9.384e-14},
		"--suspended 0 --failure 1e-18":  {"committee": 4522, "threshold": 3099, "lookback": 46},
		"--suspended 0 --committee 4522": {"threshold": 3099},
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
