package operator

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/serve/health"
)

func newUpgradeCommand() *cobra.Command {
	return console.WithSubcommands(&cobra.Command{
		Use:     "upgrade",
		Short:   "Move a running network to a later rules version",
		Example: "  allot upgrade status --dir node\n  allot upgrade approve --dir node --version 2 --round 900000",
	}, newApproveCommand(), newUpgradeStatusCommand())
}

func newApproveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "approve --version N --round R",
		Short: "Have a running node switch to a rules version at a round",
		Long: `Agree on the round with the other operators first, and have each of them approve that same round.
From then on this node votes only for the new version, so the network waits there until enough have
approved. Approving another round replaces the earlier one. It needs the admin token.`,
		Example: "  allot upgrade approve --dir node --version 2 --round 900000",
		Args:    cobra.NoArgs,
	}
	s, asJSON := newNodeSession(cmd), console.JSONFlag(cmd)
	version := cmd.Flags().Uint8("version", 0, "the rules `VERSION` to switch to")
	round := cmd.Flags().Uint64("round", 0, "the first `ROUND` under the new rules")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if !cmd.Flags().Changed("version") || !cmd.Flags().Changed("round") {
			return errors.New("give --version and the --round that all operators have agreed on")
		}
		node, err := s.Connect()
		if err != nil {
			return err
		}
		status, err := client.Post[health.Status](cmd.Context(), node, fmt.Sprintf("/allot/v1/upgrade?version=%d&round=%d", *version, *round))
		if err != nil {
			return needsAdmin(err)
		}
		return printUpgrades(cmd, &status, *asJSON)
	}
	return cmd
}

func newUpgradeStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Show the rules version in force, and the change that this node has approved",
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
			Version  rules.Version  `json:"version"`
			Final    base.Round     `json:"final_round"`
			Approved *rules.Upgrade `json:"approved,omitempty"`
		}{s.Version, s.Final, s.Approved})
	}
	text := fmt.Sprintf("Rules version %d is in force, and round %d is final.\n", s.Version, s.Final)
	if s.Approved != nil {
		text += fmt.Sprintf("This node switches to version %d at round %d.\n", s.Approved.Version, s.Approved.Round)
	}
	for _, warning := range s.Rules.Warnings(s.Final) {
		text += warning + "\n"
	}
	_, err := fmt.Fprint(cmd.OutOrStdout(), text)
	return err
}
