package wallet

import (
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
)

type balanceResult struct {
	Name       string       `json:"name,omitempty"`
	Address    base.Address `json:"address"`
	Amount     base.Amount  `json:"amount"`
	Coins      string       `json:"coins"`
	MinBalance base.Amount  `json:"min_balance"`
	Status     string       `json:"status"`
	RekeyedTo  base.Address `json:"rekeyed_to,omitzero"`
	Round      base.Round   `json:"round"`
	// Holding is there with --asset.
	Holding *holdingResult `json:"holding,omitempty"`
}

func (r *balanceResult) shown() string {
	if r.Holding != nil {
		return r.Holding.Units
	}
	return r.Coins
}

func newBalanceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "balance [ACCOUNT...]",
		Short:   "Show final balances in coins, or of an asset",
		Long:    "One account prints as a bare number. Several, or none for all that have a name, print as a table.",
		Example: "  allot balance alice\n  allot balance",
	}
	s, asJSON := session.New(cmd).WithNode(), console.JSONFlag(cmd)
	asset := cmd.Flags().String("asset", "", "show the holdings of the asset with this `ID`")
	cmd.ValidArgsFunction = s.CompleteNames(math.MaxInt)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		results, err := fetchBalances(s, args)
		if err == nil && cmd.Flags().Changed("asset") {
			err = addHoldings(s, *asset, results)
		}
		switch {
		case err != nil:
			return err
		case len(args) == 1 && *asJSON:
			return console.PrintJSON(cmd, results[0])
		case *asJSON:
			return console.PrintJSON(cmd, results)
		case len(args) == 1:
			_, err = fmt.Fprintln(cmd.OutOrStdout(), results[0].shown())
			return err
		case len(results) == 0:
			fmt.Fprintln(cmd.ErrOrStderr(), "No keys yet. Name an address, or make a key: allot key new alice")
		}
		table := console.Columns(cmd)
		for _, r := range results {
			fmt.Fprintf(table, "%s\t%s\t%s\n", r.Name, r.shown(), r.Address)
		}
		return table.Flush()
	}
	return cmd
}

func fetchBalances(s *session.Session, accounts []string) ([]balanceResult, error) {
	node, err := s.Connect()
	if err != nil {
		return nil, err
	}
	results := []balanceResult{}
	for _, text := range accounts {
		address, err := s.Account(text)
		if err != nil {
			return nil, err
		}
		known, _ := s.ByAddress(address) // Only for its name.
		results = append(results, balanceResult{Name: known.Name, Address: address})
	}
	if len(accounts) == 0 {
		named, err := s.Named()
		if err != nil {
			return nil, err
		}
		for _, a := range named {
			results = append(results, balanceResult{Name: a.Name, Address: a.Address})
		}
	}
	for i, r := range results {
		a, err := node.Account(s.Cmd.Context(), r.Address)
		if err != nil {
			return nil, err
		}
		results[i] = balanceResult{
			Name:       r.Name,
			Address:    r.Address,
			Amount:     a.Amount,
			Coins:      a.Amount.Coins(),
			MinBalance: a.MinBalance,
			Status:     a.Status,
			RekeyedTo:  a.AuthAddr,
			Round:      a.Round,
		}
	}
	return results, nil
}

func addHoldings(s *session.Session, id string, results []balanceResult) error {
	asset, err := s.Asset(id)
	for i := 0; i < len(results) && err == nil; i++ {
		var h client.Holding
		h, err = s.Node.Holding(s.Cmd.Context(), results[i].Address, asset.ID)
		results[i].Holding = &holdingResult{
			Asset:   asset.ID,
			Name:    asset.Name,
			Unit:    asset.Unit,
			Amount:  h.Amount,
			Units:   h.Amount.Decimal(asset.Decimals),
			Frozen:  h.Frozen,
			OptedIn: h.Round != 0,
		}
	}
	return err
}
