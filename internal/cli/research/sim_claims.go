package research

import (
	"errors"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/sim/claims"
)

func newClaimsCommand() *cobra.Command {
	var (
		options  claims.Options
		protocol genesis.Protocol
		asJSON   bool
	)
	cmd := &cobra.Command{
		Use:   "claims",
		Short: "Print the paper's claims beside what the simulator measures",
		Long: `Print the paper's claims beside what the simulator measures.

The runs have 80% honest stake, λ = 1 s, Λ = 5 s and ideal cryptography (a model).
A claim that does not hold is a result, and is marked FAILS.`,
		Example: `  allot sim claims
  allot sim claims --protocol 1 --quick`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			options.Protocols = []genesis.Protocol{genesis.Protocol1, genesis.Protocol2}
			if cmd.Flags().Changed("protocol") {
				if protocol != genesis.Protocol1 && protocol != genesis.Protocol2 {
					return errors.New("--protocol must be 1 or 2")
				}
				options.Protocols = []genesis.Protocol{protocol}
			}
			progress, stop := console.ShowProgress(cmd, "percent of the rounds", 100)
			options.Progress = progress
			all, err := claims.Measure(cmd.Context(), options)
			stop()
			if err != nil {
				return err
			}
			if asJSON {
				return console.PrintJSON(cmd, all)
			}
			return printClaims(cmd.OutOrStdout(), all)
		},
	}
	flags := cmd.Flags()
	flags.Uint8Var((*uint8)(&protocol), "protocol", 0, "the paper's protocol, 1 or 2 (default: both)")
	flags.Uint64Var(&options.Seed, "seed", 1, "decides everything that is random")
	flags.BoolVar(&options.Quick, "quick", false, "take a twentieth of the samples, and a tenth of the users")
	flags.BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func printClaims(out io.Writer, all []claims.Claim) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for i, c := range all {
		if i == 0 || c.Protocol != all[i-1].Protocol {
			if i > 0 {
				fmt.Fprintln(w)
			}
			fmt.Fprintf(w, "Protocol %d\tpaper\tmeasured\tsample\tverdict\n", c.Protocol)
		}
		verdict := "holds"
		if !c.Holds {
			verdict = "FAILS"
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\n", c.Name, c.Paper, c.Measured, c.Sample, verdict)
	}
	return w.Flush()
}
