package operator

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/serve/health"
)

func newUpgradeCommand() *cobra.Command {
	return console.WithSubcommands(&cobra.Command{
		Use:     "upgrade",
		Short:   "Change a running network's parameters or rules version",
		Example: "  allot upgrade approve --dir node --param min_fee=2000\n  allot upgrade status --dir node",
	}, newApproveCommand(), newWithdrawCommand(), newUpgradeStatusCommand())
}

func newApproveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "approve [--version N] [--param NAME=NUMBER]…",
		Short: "Have a running node's stake approve a change",
		Long: `A change takes effect after a notice, once as much stake has approved the very same change as it takes
to make a block final. Approving another replaces this one. It needs the admin token, and no spending key.

These parameters can change: ` + strings.Join(genesis.Changeable(), ", ") + `.

On rules version 2, a node approves version 3 by itself. Version 1 has no such votes: see "allot restart".`,
		Example: "  allot upgrade approve --dir node --param min_fee=2000\n" +
			"  allot upgrade approve --dir node --version 3",
		Args: cobra.NoArgs,
	}
	s, asJSON := newNodeSession(cmd), console.JSONFlag(cmd)
	version := cmd.Flags().Uint8("version", 0, "the rules `VERSION` to switch to")
	params := cmd.Flags().StringArray("param", nil, "a parameter to change, as `NAME=NUMBER`; may be repeated")
	cmd.MarkFlagsOneRequired("version", "param")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		query := url.Values{"param": *params}
		if cmd.Flags().Changed("version") {
			query.Set("version", fmt.Sprint(*version))
		}
		return s.postUpgrade(query, *asJSON)
	}
	return cmd
}

func newWithdrawCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "withdraw",
		Short:   "Take back a node's approval, which calls the change off if it then lacks a quorum",
		Example: "  allot upgrade withdraw --dir node",
		Args:    cobra.NoArgs,
	}
	s, asJSON := newNodeSession(cmd), console.JSONFlag(cmd)
	cmd.RunE = func(*cobra.Command, []string) error { return s.postUpgrade(url.Values{"withdraw": {"true"}}, *asJSON) }
	return cmd
}

func (s nodeSession) postUpgrade(query url.Values, asJSON bool) error {
	node, err := s.Connect()
	if err != nil {
		return err
	}
	status, err := client.Post[health.Status](s.Cmd.Context(), node, "/allot/v1/upgrade?"+query.Encode())
	if err != nil {
		return needsAdmin(err)
	}
	return printUpgrades(s.Cmd, &status, asJSON)
}

func newUpgradeStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Show the rules version in force, and the changes that are open",
		Example: "  allot upgrade status --dir node",
		Args:    cobra.NoArgs,
	}
	s, asJSON := newNodeSession(cmd), console.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		status, err := s.nodeStatus()
		if err != nil {
			return err
		}
		return printUpgrades(cmd, &status, *asJSON)
	}
	return cmd
}

func printUpgrades(cmd *cobra.Command, s *health.Status, asJSON bool) error {
	if asJSON {
		return console.PrintJSON(cmd, struct {
			Version rules.Version   `json:"version"`
			Final   base.Round      `json:"final_round"`
			Needed  float64         `json:"needed_share"`
			Changes []health.Change `json:"changes"`
		}{s.Version, s.Final, s.Needed, s.Changes})
	}
	text := fmt.Sprintf("Rules version %d is in force, and round %d is final.\n", s.Version, s.Final)
	for _, c := range s.Changes {
		text += textfile.Printable(c.Describe(s.Needed)+" Approved by: "+strings.Join(c.Approvers, ", ")) + ".\n"
	}
	for _, warning := range s.Governance.Warnings() {
		text += warning + "\n"
	}
	_, err := fmt.Fprint(cmd.OutOrStdout(), text)
	return err
}
