package research

import (
	"errors"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/sortition"
)

// paramsReport is what `allot params` prints.
type paramsReport struct {
	Honest    float64 `json:"honest"`
	Suspended float64 `json:"suspended"`
	Failure   float64 `json:"failure"` // the bound that sized whatever the user left open
	sortition.Params
	sortition.Odds
	sortition.SuspendedOdds
	HonestLeaderRate float64 `json:"honest_leader_rate"`
}

func newParamsCommand() *cobra.Command {
	var (
		goal                 sortition.Goal
		protocol             int
		committee, threshold uint64
		asJSON               bool
	)
	cmd := &cobra.Command{
		Use:   "params --honest H (--committee N [--threshold T] | --failure F)",
		Short: "Size committees and compute their odds of failure",
		Long: `Size committees and compute their odds of failure.

With --failure, find the least committee whose conditions fail with odds that
sum to at most F in a step. With --committee, give the odds for that size; leaders,
look-back and steps are then sized for the paper's F (1e-12 for protocol 1, 1e-18
for protocol 2). Odds are exact in the limit of very many small holders.

Whoever controls the network can have honest voters suspended, up to a cap, and then
holds more of the rest. Protocol 2 is sized to stay safe all the same. --suspended 0
gives the paper's figures.`,
		Example: `  allot params --honest 0.8 --failure 1e-12
  allot params --honest 0.8 --failure 1e-18 --suspended 0
  allot params --honest 0.8 --committee 4000 --threshold 2760
  allot params --honest 0.8 --protocol 1 --committee 1500 --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			given, chosen := cmd.Flags().Changed, sortition.Protocol(protocol)
			if chosen == sortition.Protocol1 && !given("suspended") {
				goal.Suspended = 0
			}
			var params sortition.Params
			switch {
			case given("committee") == given("failure"):
				return errors.New("give either --committee, to see its odds, or --failure, to find a committee")
			case given("failure") && given("threshold"):
				return errors.New("--threshold needs --committee; --failure chooses the threshold itself")
			case chosen == sortition.Protocol1 && goal.Suspended != 0:
				return errors.New("--suspended needs protocol 2; " +
					"protocol 1 assumes a timely network, which suspends nobody honest")
			case given("failure"):
				params, err = goal.Plan(chosen)
			default:
				goal.Failure = chosen.PaperFailure()
				params, err = goal.PlanAround(chosen, sortition.Weight(committee))
			}
			if err != nil {
				return err
			}
			if given("threshold") {
				params.Threshold = sortition.Weight(threshold)
			}
			report, err := reportOnParams(goal, params)
			if err != nil {
				return err
			}
			if asJSON {
				return console.PrintJSON(cmd, report)
			}
			return report.print(cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.Float64Var(&goal.Honest, "honest", 0, "share of the stake that is honest and online, above 2/3")
	flags.Float64Var(&goal.Suspended, "suspended", rules.SuspendedPercent/100.0,
		"the `SHARE` of all stake that is honest and suspended, under protocol 2")
	flags.IntVar(&protocol, "protocol", int(sortition.Protocol2), "the paper's protocol, 1 or 2")
	flags.Uint64Var(&committee, "committee", 0, "expected votes in a step")
	flags.Uint64Var(&threshold, "threshold", 0, "votes in a quorum (default: the best for the committee)")
	flags.Float64Var(&goal.Failure, "failure", 0, "tolerated odds of failure, such as 1e-18")
	flags.BoolVar(&asJSON, "json", false, "print JSON")
	cobra.CheckErr(cmd.MarkFlagRequired("honest"))
	return cmd
}

func reportOnParams(goal sortition.Goal, p sortition.Params) (paramsReport, error) {
	odds, err := p.Odds(goal.Honest)
	if err != nil {
		return paramsReport{}, err
	}
	suspended, err := goal.Odds(p)
	if err != nil {
		return paramsReport{}, err
	}
	return paramsReport{
		Honest: goal.Honest, Suspended: goal.Suspended, Failure: goal.Failure,
		Params: p, Odds: odds, SuspendedOdds: suspended,
		HonestLeaderRate: sortition.HonestLeaderRate(goal.Honest),
	}, nil
}

func (r paramsReport) print(out io.Writer) error {
	majority, overlap := "honest votes <= threshold", "honest + 2*malicious >= 2*threshold"
	if r.Protocol == sortition.Protocol1 {
		majority, overlap = "honest votes <= 2*malicious", "honest + 4*malicious >= 2*committee"
	}
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "Protocol %d, honest share %v, failure bound %v\n\n", r.Protocol, r.Honest, r.Failure)
	fmt.Fprintf(w, "committee\t%d\texpected votes in a step (n)\n", r.Params.Committee)
	fmt.Fprintf(w, "threshold\t%d\tvotes in a quorum (t_H)\n", r.Threshold)
	fmt.Fprintf(w, "leaders\t%d\texpected proposers in a round (n1)\n", r.Leaders)
	fmt.Fprintf(w, "lookback\t%d\tage of the stake table in rounds (k)\n", r.Lookback)
	fmt.Fprintf(w, "max steps\t%d\tsteps of binary agreement (m)\n", r.MaxSteps)
	fmt.Fprintf(w, "honest leader rate\t%.4f\tat least, whatever the adversary does (p_h)\n\n", r.HonestLeaderRate)
	fmt.Fprintf(w, "majority failure\t%v\tper step: %s\n", r.Majority, majority)
	fmt.Fprintf(w, "overlap failure\t%v\tper step: %s\n", r.Odds.Overlap, overlap)
	fmt.Fprintf(w, "leader failure\t%v\tper round: no honest proposer\n", r.Leader)
	fmt.Fprintf(w, "seed failure\t%v\tper round: seed known while stake can still move\n", r.Odds.Seed)
	fmt.Fprintf(w, "steps failure\t%v\tper round: no agreement within max steps\n", r.Steps)
	if r.Suspended > 0 {
		fmt.Fprintf(w, "\nWhile %v of the stake is suspended, all of it honest:\n\n", r.Suspended)
		fmt.Fprintf(w, "suspended overlap\t%v\tper step: %s\n", r.SuspendedOdds.Overlap, overlap)
		fmt.Fprintf(w, "suspended half\t%v\tper step: malicious >= threshold/2\n", r.Half)
		fmt.Fprintf(w, "suspended seed\t%v\tper round: seed known while stake can still move\n", r.SuspendedOdds.Seed)
	}
	if r.Step.Float64() > r.Failure {
		fmt.Fprintf(w, "\nThis committee misses the bound: its odds in a step sum to %v.\n", r.Step)
	}
	if r.Params.Committee > genesis.MaxCommittee {
		fmt.Fprintf(w, "\nA genesis allows a committee of at most %d.\n", genesis.MaxCommittee)
	}
	return w.Flush()
}
