package operator

import (
	"cmp"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/serve/health"
)

func newEvictCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "evict NAME_OR_ADDRESS",
		Short: "Have a running node's stake approve taking a voter out of the vote",
		Long: `A voter is evicted once as much stake has approved it as it takes to make a block final. They keep
their money, lose their voting keys, and return only by registering again. So it also removes a stolen key.

You then trust those who remain as you trusted the founders. A voter who is only cut off looks like one
who is gone, and whoever cut them off gains by it: ask them first, by a way that you trust.`,
		Example: "  allot voting evict delta --dir node\n  allot voting evict delta --dir node --withdraw",
		Args:    console.WantArgs(1, 1),
	}
	s, asJSON := newNodeSession(cmd), console.JSONFlag(cmd)
	withdraw := cmd.Flags().Bool("withdraw", false, "take this node's approval back")
	yes := cmd.Flags().BoolP("yes", "y", false, "do not ask")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		status, err := s.nodeStatus()
		if err != nil {
			return err
		}
		route := "/allot/v1/eviction?" + url.Values{"voter": args}.Encode()
		eviction, err := client.Get[health.Eviction](cmd.Context(), s.Node, route)
		if err != nil {
			return needsAdmin(err)
		}
		if !*withdraw && !eviction.Evicted {
			describeEviction(proseOut(cmd, *asJSON), &status, eviction)
			if err := s.consentToEviction(*yes, &status); err != nil {
				return err
			}
		}
		target := fmt.Sprintf("%s&withdraw=%t", route, *withdraw)
		if eviction, err = client.Post[health.Eviction](cmd.Context(), s.Node, target); err != nil {
			return err
		}
		if *asJSON {
			return console.PrintJSON(cmd, eviction)
		}
		text := eviction.Describe(status.Needed)
		if eviction.Evicted {
			text += fmt.Sprintf(" Their stake leaves the vote within %d rounds.", status.Horizon)
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), textfile.Printable(text))
		return err
	}
	return cmd
}

// consentToEviction makes sure that who remains is still what the operator was shown.
func (s nodeSession) consentToEviction(yes bool, shown *health.Status) error {
	if err := console.Consent(s.Cmd, yes, "Approve this eviction?"); err != nil {
		return err
	}
	now, err := s.nodeStatus()
	if err != nil {
		return err
	}
	for _, v := range now.Outlook.Absent {
		if shown.Outlook.Stake(v.Address) > 0 {
			return fmt.Errorf("nothing was done, since %s has been suspended meanwhile: run the command again",
				textfile.Printable(v.Label()))
		}
	}
	return nil
}

// remaining returns the voters after an eviction, and after all others that this node has approved, since they add up.
func remaining(s *health.Status, target base.Address) health.Outlook {
	after := s.Outlook.Without(target)
	for _, open := range s.Evictions {
		approves := func(k health.Key) bool {
			return slices.Contains(open.Approvers, cmp.Or(k.Name, k.Account.String()))
		}
		if slices.ContainsFunc(s.Keys, approves) {
			after = after.Without(open.Address)
		}
	}
	return after
}

func describeEviction(out io.Writer, s *health.Status, e health.Eviction) {
	state := "who is suspended, or too small to be listed"
	for _, v := range s.Outlook.Voters {
		if v.Address == e.Address && v.Silent {
			state = fmt.Sprintf("who has %s of the stake and is silent", health.Percent(v.Share))
		} else if v.Address == e.Address {
			state = fmt.Sprintf("who has %s of the stake and IS VOTING", health.Percent(v.Share))
		}
	}
	fmt.Fprintf(out, "Evict    %s, %s\n", textfile.Printable(e.Label()), state)
	after := remaining(s, e.Address)
	for _, v := range after.Voters[:min(len(after.Voters), maxVoterRows)] {
		fmt.Fprintf(out, "Remains  %s (%s)\n", textfile.Printable(v.Label()), health.Percent(v.Share))
	}
	if more := len(after.Voters) - maxVoterRows; more > 0 {
		fmt.Fprintf(out, "Remain   %d more\n", more)
	}
	if others := mayVote(s, &after, e.Address); len(others) > 0 {
		fmt.Fprintf(out, "Out      %s\n",
			textfile.Printable(strings.Join(others[:min(len(others), maxVoterRows)], ", ")))
		fmt.Fprintln(out, "         Those may return, or remain after all. "+
			"Count on none of them, and count in any whom you distrust.")
	}
	fmt.Fprintln(out)
}

// mayVote names the voters who are suspended, or whom this node has approved evicting, beside an eviction's target.
func mayVote(s *health.Status, after *health.Outlook, target base.Address) (names []string) {
	for _, v := range slices.Concat(s.Outlook.Voters, s.Outlook.Absent) {
		if v.Address != target && after.Stake(v.Address) == 0 {
			names = append(names, v.Label())
		}
	}
	for _, v := range s.Suspended {
		if name := v.Label(); v.Address != target && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// proseOut returns where to describe what the operator is about to consent to.
func proseOut(cmd *cobra.Command, asJSON bool) io.Writer {
	if asJSON {
		return cmd.ErrOrStderr()
	}
	return cmd.OutOrStdout()
}
