package wallet

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/cli/session"
)

func newAssetCommand() *cobra.Command {
	return console.WithSubcommands(&cobra.Command{
		Use:   "asset",
		Short: "Issue a token of your own, and hold those of others",
		Long:  "An asset is known by its number: anybody can create one with any name. To send one, use pay --asset.",
		Example: `  allot asset create alice 1000000 --name "Pear credit" --unit PEAR --decimals 2
  allot asset opt-in bob 1001
  allot pay alice bob 12.5 --asset 1001`,
	},
		newAssetCreateCommand(), newAssetShowCommand(), newAssetListCommand(), newHoldersCommand(),
		newOptInCommand(), newOptOutCommand(), newFreezeCommand(true), newFreezeCommand(false), newClawbackCommand(),
		newAssetConfigCommand(), newAssetDestroyCommand())
}

func newAssetShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "show ID",
		Short:             "Show an asset, and who has power over it",
		Example:           "  allot asset show 1001",
		Args:              console.WantArgs(1, 1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	s, asJSON := session.New(cmd).WithNode(), console.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		asset, err := s.Asset(args[0])
		if err != nil {
			return err
		} else if *asJSON {
			return console.PrintJSON(cmd, asset)
		}
		label := s.Labeler()
		fmt.Fprintln(cmd.OutOrStdout(), "Created by", label(asset.Creator))
		describe.Asset(cmd.OutOrStdout(), asset, label)
		return nil
	}
	return cmd
}

type holdingResult struct {
	Asset   base.AssetID `json:"asset"`
	Name    string       `json:"name,omitempty"`
	Unit    string       `json:"unit,omitempty"`
	Amount  base.Units   `json:"amount"`
	Units   string       `json:"units"` // With the asset's decimals.
	Frozen  bool         `json:"frozen"`
	OptedIn bool         `json:"opted_in"`
	// FreezeUnknown is set if the node lacks the past rounds that tell Frozen.
	FreezeUnknown bool `json:"freeze_unknown,omitempty"`
}

func newAssetListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "list ACCOUNT",
		Short:   "List the assets that an account holds",
		Example: "  allot asset list alice",
		Args:    console.WantArgs(1, 1),
	}
	s, asJSON := session.New(cmd).WithNode(), console.JSONFlag(cmd)
	cmd.ValidArgsFunction = s.CompleteNames(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		account, err := s.Account(args[0])
		if err != nil {
			return err
		}
		node, err := s.Connect()
		if err != nil {
			return err
		}
		holdings, err := node.Holdings(cmd.Context(), account)
		if err != nil {
			return err
		}
		results, table := []holdingResult{}, console.Columns(cmd)
		for _, h := range holdings {
			r := holdingResult{Asset: h.Asset, Amount: h.Amount, Units: "0", Frozen: h.Frozen, OptedIn: true}
			if h.Of != nil {
				r.Name, r.Unit, r.Units = h.Of.Name, h.Of.Unit, h.Amount.Decimal(h.Of.Decimals)
			}
			results = append(results, r)
		}
		if *asJSON {
			return console.PrintJSON(cmd, results)
		}
		fmt.Fprintln(table, "ID\tAMOUNT\tSTATE\tUNIT\tNAME")
		for i, r := range results {
			state := "free"
			if holdings[i].Of == nil {
				state = "destroyed"
			} else if r.Frozen {
				state = "frozen"
			}
			fmt.Fprintf(table, "%d\t%s\t%s\t%s\t%s\n", r.Asset, r.Units, state, r.Unit, r.Name)
		}
		return table.Flush()
	}
	return cmd
}
