package develop

import (
	"fmt"
	"net/http"
	"net/url"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/serve/devmode"
)

func titleOf(s devmode.Snapshot) string {
	if s.Name == "" {
		return fmt.Sprint(s.ID)
	}
	return fmt.Sprintf("%d (%s)", s.ID, s.Name)
}

func newSnapshotCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "snapshot [NAME]",
		Short:   "Save the ledger, the index and the clock",
		Example: "  allot dev snapshot\n  allot dev snapshot deployed",
		Args:    console.WantArgs(0, 1),
	}
	s := steer(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		r := request{method: http.MethodPost, path: "snapshots"}
		if len(args) == 1 {
			name, err := devmode.ParseSnapshotName(args[0])
			if err != nil {
				return err
			}
			r.query = url.Values{"name": {name}}
		}
		made, err := send[devmode.Snapshot](s, r)
		if err != nil {
			return err
		}
		return report(s, made, "Snapshot %s is of round %d.", titleOf(made), made.Round)
	}
	return cmd
}

func newSnapshotsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "snapshots",
		Short:   "List the snapshots",
		Example: "  allot dev snapshots",
		Args:    cobra.NoArgs,
	}
	s := steer(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		all, err := send[devmode.Snapshots](s, request{method: http.MethodGet, path: "snapshots"})
		if err != nil {
			return err
		} else if *s.asJSON || len(all.Snapshots) == 0 {
			return report(s, all, "There are no snapshots. Take one with `allot dev snapshot`.")
		}
		table := console.Columns(cmd)
		fmt.Fprintln(table, "ID\tNAME\tROUND\tTIME")
		for _, each := range all.Snapshots {
			fmt.Fprintf(table, "%d\t%s\t%d\t%s\n", each.ID, each.Name, each.Round, timeOf(each.Place))
		}
		return table.Flush()
	}
	return cmd
}

func newRevertCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "revert ID|NAME",
		Short: "Return to a snapshot's state and time",
		Long: "The round goes back to the snapshot's. With --keep-round it stays where it is, and the blocks since " +
			"the snapshot become empty, so subscribers and wallets that are running miss nothing.",
		Example: "  allot dev revert 1\n  allot dev revert deployed --keep-round",
		Args:    console.WantArgs(1, 1),
	}
	s := steer(cmd)
	keepRound := cmd.Flags().Bool("keep-round", false, "keep rounds rising, for whatever follows the chain")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		ref, err := devmode.ParseSnapshotRef(args[0])
		if err != nil {
			return err
		}
		node, err := s.Connect()
		if err != nil {
			return err
		}
		before, err := node.LastRound(cmd.Context())
		if err != nil {
			return err
		}
		r := request{method: http.MethodPost, path: fmt.Sprintf("snapshots/%s/revert", ref)}
		r.query = url.Values{"keep-round": {strconv.FormatBool(*keepRound)}}
		now, err := send[devmode.Snapshot](s, r)
		if err != nil {
			return err
		}
		text := fmt.Sprintf("The state is that of snapshot %s, at round %d.", titleOf(now), now.Round)
		if now.Round < before {
			text += fmt.Sprintf("\nThe round went back from %d: a running subscriber needs --keep-round.", before)
		}
		return report(s, now, "%s", text)
	}
	return cmd
}

func newDeleteSnapshotCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "delete-snapshot ID|NAME",
		Short:   "Delete a snapshot",
		Example: "  allot dev delete-snapshot deployed",
		Args:    console.WantArgs(1, 1),
	}
	s := steer(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		ref, err := devmode.ParseSnapshotRef(args[0])
		if err != nil {
			return err
		}
		done, err := send[struct{}](s, request{method: http.MethodDelete, path: "snapshots/" + ref.String()})
		if err != nil {
			return err
		}
		return report(s, done, "Snapshot %s is deleted.", ref)
	}
	return cmd
}
