package research

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/sim"
	"github.com/allot-ledger/allot/internal/sim/report"
	"github.com/allot-ledger/allot/internal/sim/soak"
)

func newSimCommand() *cobra.Command {
	var (
		soakSeed   uint64
		reportPath string
		asJSON     bool
	)
	given := sim.Default()
	cmd := &cobra.Command{
		Use:   "sim [SCENARIO.toml]",
		Short: "Run the node's agreement code under virtual time, against faults and an adversary",
		Long: `Run the node's agreement code under virtual time, against faults and an adversary.

One seed gives one trace on any machine. Every run checks that no two final blocks
conflict, no final block is dropped, no honest user votes twice, money is conserved
and finality resumes after faults. If a check fails, the command prints how to replay
the run and exits with an error. Flags override the scenario file.

Adversaries: ` + sim.AdversaryNames() + ".",
		Example: `  allot sim --adversary equivocate --faults
  allot sim --adversary deep-fork --lookback 8
  allot sim --users 1000000 --hosts 100 --rounds 10
  allot sim scenarios/fork.toml --report fork.html`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			s := sim.Default()
			switch fromSoak := cmd.Flags().Changed("soak-seed"); {
			case fromSoak && len(args) > 0:
				return fmt.Errorf("give either %s or --soak-seed, since each is a whole scenario", args[0])
			case fromSoak:
				s = soak.Scenario(soakSeed)
			case len(args) > 0:
				if s, err = sim.Load(args[0]); err != nil {
					return err
				}
			}
			// The same flags, bound to the scenario that they override.
			overrides := scenarioFlags(&s)
			for _, f := range changedFlags(cmd) {
				if overrides.Lookup(f.Name) != nil {
					if err := overrides.Set(f.Name, f.Value.String()); err != nil {
						return err
					}
				}
			}
			if err := s.Validate(); err != nil {
				return err
			}
			if _, err := os.Stat(filepath.Dir(reportPath)); err != nil {
				return fmt.Errorf("the report's folder: %w", err) // Now, and not after a long run.
			}
			progress, stop := console.ShowProgress(cmd, "rounds", int(s.Rounds))
			result, err := sim.Run(cmd.Context(), s, func(r base.Round) { progress(int(r)) })
			stop()
			if err != nil {
				return err
			}
			replay := replayCommand(cmd, args)
			if asJSON {
				err = console.PrintJSON(cmd, result)
			} else {
				err = printSimResult(cmd.OutOrStdout(), &s, result)
			}
			if reportPath != "" {
				err = errors.Join(err, writeSimReport(reportPath, &s, result, replay))
			}
			if result.Violation != nil {
				err = errors.Join(err, fmt.Errorf("%w\nreplay with: %s", result.Violation, replay))
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.AddFlagSet(scenarioFlags(&given))
	flags.Uint64Var(&soakSeed, "soak-seed", 0, "run the scenario that the soak draws from this seed")
	flags.StringVar(&reportPath, "report", "", "write a self-contained HTML page to this file")
	flags.BoolVar(&asJSON, "json", false, "print JSON")
	cmd.AddCommand(newSoakCommand(), newClaimsCommand())
	return cmd
}

func scenarioFlags(s *sim.Scenario) *pflag.FlagSet {
	flags := pflag.NewFlagSet("scenario", pflag.ContinueOnError)
	flags.IntVar(&s.Users, "users", s.Users, "holders of stake, malicious ones included")
	flags.IntVar(&s.Hosts, "hosts", s.Hosts, "nodes that the users share (default: one each, up to 10)")
	flags.Uint64Var((*uint64)(&s.Rounds), "rounds", uint64(s.Rounds), "rounds to make final")
	flags.Float64Var(&s.Honest, "honest", s.Honest, "honest share of the stake")
	flags.StringVar((*string)(&s.Adversary), "adversary", string(s.Adversary), "what the malicious users do")
	flags.BoolVar(&s.RandomFaults, "faults", s.RandomFaults,
		"add random partitions, crashes and storms that heal before the end")
	flags.Uint8Var((*uint8)(&s.Protocol), "protocol", uint8(s.Protocol), "the paper's protocol, 1 or 2")
	flags.Uint64Var(&s.Seed, "seed", s.Seed, "decides everything that is random")
	flags.StringVar((*string)(&s.Crypto), "crypto", string(s.Crypto),
		fmt.Sprintf("ideal, or real for up to %d users", sim.MaxRealUsers))
	flags.BoolVar(&s.Permissioned, "permissioned", s.Permissioned,
		"one member, one vote, with members admitted and removed")
	flags.Uint64Var((*uint64)(&s.Params.Lookback), "lookback", uint64(s.Params.Lookback),
		"rounds before a block's stake counts (default: that of a genesis)")
	flags.Uint8Var((*uint8)(&s.Rules), "rules-version", uint8(s.Rules), "the rules version of the network, from 2")
	flags.BoolVar(&s.KeyRotation, "rotate-keys", s.KeyRotation,
		"let honest users register keys that another host holds")
	flags.BoolVar(&s.StakeMoves, "move-stake", s.StakeMoves,
		"let honest users pay their stake to a user of another host")
	flags.BoolVar(&s.Params.FullCredentialWait, "full-wait", s.Params.FullCredentialWait,
		"always wait 2λ for credentials, as the paper does")
	return flags
}

func changedFlags(cmd *cobra.Command) (changed []*pflag.Flag) {
	cmd.Flags().Visit(func(f *pflag.Flag) { changed = append(changed, f) })
	return changed
}

var plainWord = regexp.MustCompile(`^[\w./=+-]+$`)

// replayCommand returns the command line without the flags that only shape the output.
func replayCommand(cmd *cobra.Command, args []string) string {
	words := append([]string{"allot", "sim"}, args...)
	for _, f := range changedFlags(cmd) {
		switch {
		case f.Name == "json" || f.Name == "report":
		case f.Value.String() == f.NoOptDefVal:
			words = append(words, "--"+f.Name)
		default:
			words = append(words, "--"+f.Name+"="+f.Value.String())
		}
	}
	for i, word := range words {
		if !plainWord.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}

func writeSimReport(path string, s *sim.Scenario, r *sim.Result, replay string) error {
	page, err := report.Render(s, r, replay)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, page, 0o644)
}

func printSimResult(out io.Writer, s *sim.Scenario, r *sim.Result) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "%s\n\n", s.Summary())
	for _, row := range r.Figures() {
		fmt.Fprintf(w, "%s\t%s\n", row.Name, row.Value)
	}
	fmt.Fprintf(w, "trace hash\t%s\n", r.TraceHash)
	if r.Violation == nil {
		fmt.Fprintf(w, "\nAll checks passed.\n")
	}
	return w.Flush()
}
