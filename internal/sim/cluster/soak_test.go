package cluster

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
)

var (
	soakRounds  = flag.Uint64("soak.rounds", 0, "how many rounds TestSoak confirms in all")
	soakSeed    = flag.Uint64("soak.seed", 1, "its first seed")
	soakEach    = flag.Uint64("soak.each", 300, "the rounds of each seed")
	soakLogs    = flag.String("soak.logs", os.TempDir(), "the folder for the logs of seeds that fail")
	soakNoGates = flag.Bool("soak.nogates", false, "switch rule 6 off")
)

// TestSoak is the long run, which scripts/node-soak starts.
func TestSoak(t *testing.T) {
	if *soakRounds == 0 {
		t.Skip("scripts/node-soak runs this")
	}
	var total Report
	for seed := *soakSeed; total.Rounds < base.Round(*soakRounds); seed++ {
		s := Draw(seed, base.Round(*soakEach))
		s.Flaws.NoGates = *soakNoGates
		fmt.Println(s)
		report, err := run(t, s)
		if failure, ok := errors.AsType[Failure](err); ok {
			path := filepath.Join(*soakLogs, fmt.Sprintf("node-soak-%d.log", seed))
			fmt.Printf("FAILED, with its log in %s: %v\n", path, errors.Join(err, os.WriteFile(path, []byte(failure.Log), 0o600)))
			t.Errorf("seed %d fails", seed)
		} else if err != nil {
			t.Fatal(err)
		}
		total.Add(report)
		fmt.Printf("%v\n\n", total)
	}
}
