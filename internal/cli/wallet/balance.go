package wallet

import (
	"errors"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
)

type balanceResult struct {
	Name    string       `json:"name,omitempty"`
	Address base.Address `json:"address"`
	Amount  base.Amount  `json:"amount"`
	Coins   string       `json:"coins"`
	// Nothing records these three of a past round.
	MinBalance *base.Amount `json:"min_balance,omitempty"`
	Status     string       `json:"status,omitempty"`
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
		Short:   "Show final balances in coins, or of an asset, as they are or as they were",
		Long:    "One account prints as a bare number. Several, or none for all that have a name, print as a table.",
		Example: "  allot balance alice\n  allot balance\n  allot balance alice --asset 1001 --round 5000",
	}
	s, asJSON := session.New(cmd).WithNode().WithIndexer(), console.JSONFlag(cmd)
	asset := cmd.Flags().String("asset", "", "show the holdings of the asset with this `ID`")
	round := console.RoundFlag(cmd, "round", "show them as they were after this `ROUND`, which needs the index")
	cmd.ValidArgsFunction = s.CompleteNames(math.MaxInt)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		results, err := accountsOf(s, args)
		switch {
		case err != nil:
		case round.Value != nil:
			err = addPastBalances(s, *asset, *round.Value, results)
		case cmd.Flags().Changed("indexer"):
			err = errors.New("--indexer needs --round: the present balance is the node's")
		default:
			err = addBalances(s, *asset, results)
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

// accountsOf returns results with only names and addresses: those given, or else all that have a name.
func accountsOf(s *session.Session, accounts []string) ([]balanceResult, error) {
	results := []balanceResult{}
	for _, text := range accounts {
		address, err := s.Account(text)
		if err != nil {
			return nil, err
		}
		known, _ := s.ByAddress(address) // Only for its name.
		results = append(results, balanceResult{Name: known.Name, Address: address})
	}
	if len(accounts) > 0 {
		return results, nil
	}
	named, err := s.Named()
	for _, a := range named {
		results = append(results, balanceResult{Name: a.Name, Address: a.Address})
	}
	return results, err
}

// addBalances also adds the holdings of an asset, unless its ID is empty.
func addBalances(s *session.Session, assetID string, results []balanceResult) error {
	node, err := s.Connect()
	if err != nil {
		return err
	}
	var asset *client.Asset
	if assetID != "" {
		if asset, err = s.Asset(assetID); err != nil {
			return err
		}
	}
	for i := range results {
		r := &results[i]
		a, err := node.Account(s.Cmd.Context(), r.Address)
		if err != nil {
			return err
		}
		r.Amount, r.Coins, r.Round = a.Amount, a.Amount.Coins(), a.Round
		r.MinBalance, r.Status, r.RekeyedTo = &a.MinBalance, a.Status, a.AuthAddr
		if asset == nil {
			continue
		}
		h, err := node.Holding(s.Cmd.Context(), r.Address, asset.ID)
		if err != nil {
			return err
		}
		r.Holding = holdingResultOf(asset, h.Holding, h.Round != 0)
	}
	return nil
}

// addPastBalances is addBalances as of a round.
func addPastBalances(s *session.Session, assetID string, round base.Round, results []balanceResult) error {
	index, err := s.ConnectIndexer()
	if err != nil {
		return err
	}
	var asset *client.Asset
	if assetID != "" {
		if asset, err = s.IndexedAsset(index, assetID); err != nil {
			return err
		}
	}
	for i := range results {
		r := &results[i]
		if r.Amount, err = index.CoinsAfter(s.Cmd.Context(), r.Address, round); err != nil {
			return err
		}
		r.Coins, r.Round = r.Amount.Coins(), round
		if asset == nil {
			continue
		}
		h, isHeld, err := index.HoldingAfter(s.Cmd.Context(), r.Address, asset.ID, round)
		if err != nil {
			return err
		}
		r.Holding = holdingResultOf(asset, h, isHeld)
	}
	return nil
}

func holdingResultOf(asset *client.Asset, h api.Holding, isHeld bool) *holdingResult {
	return &holdingResult{
		Asset:         asset.ID,
		Name:          asset.Name,
		Unit:          asset.Unit,
		Amount:        h.Amount,
		Units:         h.Amount.Decimal(asset.Decimals),
		Frozen:        h.Frozen,
		FreezeUnknown: h.FreezeUnknown,
		OptedIn:       isHeld,
	}
}
