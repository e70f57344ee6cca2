package research

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/sim"
	"github.com/allot-ledger/allot/internal/sim/soak"
)

const (
	maxSoakRounds, maxSoakWorkers = 1_000_000_000, 1024
	// soakGCPercent trades a few megabytes for time: the runs make much garbage and keep little.
	soakGCPercent = 1000
)

func newSoakCommand() *cobra.Command {
	var (
		rounds, firstSeed uint64
		workers           int
		asJSON            bool
	)
	cmd := &cobra.Command{
		Use:   "soak",
		Short: "Run many seeds with every adversary and random faults",
		Long: `Run many seeds with every adversary and random faults.

Each seed draws a small network, either with one malicious node of four or with a fifth
of the stake malicious. "allot sim --soak-seed N" replays one of them.`,
		Example: `  allot sim soak --rounds 50000
  allot sim soak --first-seed 100000 --workers 1`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if rounds < 1 || rounds > maxSoakRounds || workers < 1 || workers > maxSoakWorkers {
				return fmt.Errorf("--rounds must be from 1 to %d, and --workers from 1 to %d",
					maxSoakRounds, maxSoakWorkers)
			}
			defer debug.SetGCPercent(debug.SetGCPercent(soakGCPercent))
			progress, stop := console.ShowProgress(cmd, "rounds", int(rounds))
			sum, err := soak.Run(cmd.Context(), firstSeed, base.Round(rounds), workers, func(r base.Round) {
				progress(int(min(uint64(r), rounds)))
			})
			stop()
			if err != nil {
				return err
			}
			if asJSON {
				err = console.PrintJSON(cmd, sum)
			} else {
				err = printSoak(cmd.OutOrStdout(), sum)
			}
			for _, f := range sum.Failures {
				err = errors.Join(err, fmt.Errorf("%w\nreplay with: allot sim --soak-seed %d", f.Violation, f.Seed))
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.Uint64Var(&rounds, "rounds", 1_000_000, "rounds in all")
	flags.Uint64Var(&firstSeed, "first-seed", 1, "the first of the consecutive seeds")
	flags.IntVar(&workers, "workers", runtime.GOMAXPROCS(0), "seeds to run at once")
	flags.BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func printSoak(out io.Writer, sum *soak.Summary) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "adversary\tseeds\tfinal rounds\tempty\tfaults\tforks\tdeepest fork\tmost without finality\t"+
		"conflicting finals\tstalls\tmost steps\tlongest recovery")
	row := func(name sim.Adversary, t *soak.Totals) {
		fmt.Fprintf(w, "%s\t%d\t%d\t%d\t%d\t%d\t%d (%d in overtime)\t%d rounds, %.0f s\t%d\t%d\t%d\t%.1f s (seed %d)\n",
			name, t.Seeds, t.FinalRounds, t.EmptyRounds,
			t.Faults, t.Forks, t.DeepestFork, t.ForkOvertime, t.LongestUndecided, t.LongestWait.Seconds(),
			t.ConflictingFinals, t.Stalls, t.LongestStep, t.LongestRecovery.Seconds(), t.SlowestSeed)
	}
	for _, a := range soak.Adversaries() {
		if t := sum.ByAdversary[a]; t.Seeds > 0 {
			row(a, t)
		}
	}
	row("all", &sum.Totals)
	if len(sum.Failures) == 0 {
		fmt.Fprintln(w, "\nAll checks passed.")
	}
	return w.Flush()
}
