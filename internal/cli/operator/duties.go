package operator

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/consensus/duty"
)

func newDutiesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "duties",
		Short: "List the coming rounds and steps in which a node's keys are selected",
		Long: `A network whose genesis has a notice of N rounds fixes its committees N+1 rounds ahead.
Step 1 is a proposal. Steps 5 to 8 are listed too, though a good round does not reach them.`,
		Example: "  allot duties --dir node --rounds 500",
		Args:    cobra.NoArgs,
	}
	s, asJSON := newNodeSession(cmd), console.JSONFlag(cmd)
	rounds := cmd.Flags().Uint64("rounds", 1000, "look at most this many `ROUNDS` ahead")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		node, err := s.Connect()
		if err != nil {
			return err
		}
		list, err := client.Get[duty.List](cmd.Context(), node, fmt.Sprint("/allot/v1/duties?rounds=", *rounds))
		if err != nil {
			return needsAdmin(err)
		}
		if *asJSON {
			return console.PrintJSON(cmd, list)
		}
		out, label := console.Columns(cmd), s.Labeler()
		fmt.Fprintf(out, "%d duties in rounds %d to %d. Committees are known up to round %d.\n",
			len(list.Duties), list.First, list.Last, list.Known)
		for i, d := range list.Duties {
			if i == 0 {
				fmt.Fprintln(out, "\nRound\tStep\tVotes\tAccount")
			}
			step := d.Step.String()
			if d.Step == base.StepPropose {
				step += " (propose)"
			}
			fmt.Fprintf(out, "%d\t%s\t%d\t%s\n", d.Round, step, d.Weight, label(d.Account))
		}
		return out.Flush()
	}
	return cmd
}
