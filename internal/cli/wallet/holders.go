package wallet

import (
	"encoding/csv"
	"errors"
	"fmt"
	"iter"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
)

// holdersResult is all of the list but the holders.
type holdersResult struct {
	Asset    base.AssetID `json:"asset"`
	Unit     string       `json:"unit,omitempty"`
	Decimals uint32       `json:"decimals"`
	Round    base.Round   `json:"round"`
}

type holderResult struct {
	Name    string       `json:"name,omitempty"`
	Address base.Address `json:"address"`
	Amount  base.Units   `json:"amount"`
	Units   string       `json:"units"` // With the asset's decimals.
	Frozen  bool         `json:"frozen"`
	// FreezeUnknown is set if the node lacks the past rounds that tell Frozen.
	FreezeUnknown bool `json:"freeze_unknown,omitempty"`
}

func (h *holderResult) state() string {
	switch {
	case h.FreezeUnknown:
		return "unknown"
	case h.Frozen:
		return "frozen"
	}
	return "free"
}

func newHoldersCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "holders ID",
		Short:             "List who holds an asset, or who held it after a round",
		Long:              "It lists every account that has opted in, also with nothing, and needs the index.",
		Example:           "  allot asset holders 1001\n  allot asset holders 1001 --round 5000 --csv > holders.csv",
		Args:              console.WantArgs(1, 1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	s, asJSON := session.New(cmd).WithNode().WithIndexer(), console.JSONFlag(cmd)
	asCSV := cmd.Flags().Bool("csv", false, "print the result as CSV")
	wanted := console.RoundFlag(cmd, "round", "list them as they were after this `ROUND` (default the latest)")
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		index, err := s.ConnectIndexer()
		if err != nil {
			return err
		}
		asset, err := s.IndexedAsset(index, args[0])
		if err != nil {
			return err
		}
		round, balances, err := index.Holders(cmd.Context(), asset.ID, wanted.Value)
		if err != nil {
			return err
		}
		name := namer(s)
		holders := func(yield func(holderResult, error) bool) {
			for b, err := range balances {
				h := holderResult{
					Name:          name(b.Address),
					Address:       b.Address,
					Amount:        b.Amount,
					Units:         b.Amount.Decimal(asset.Decimals),
					Frozen:        b.Frozen,
					FreezeUnknown: b.FreezeUnknown,
				}
				if !yield(h, err) {
					return
				}
			}
		}
		head := holdersResult{Asset: asset.ID, Unit: asset.Unit, Decimals: asset.Decimals, Round: round}
		switch {
		case *asJSON:
			return console.StreamJSONIn(cmd, head, "holders", holders)
		case *asCSV:
			return writeHoldersCSV(cmd, head, holders)
		}
		return printHolders(cmd, asset, round, holders)
	}
	return cmd
}

func writeHoldersCSV(cmd *cobra.Command, head holdersResult, holders iter.Seq2[holderResult, error]) error {
	out, asset, round := csv.NewWriter(cmd.OutOrStdout()), fmt.Sprint(head.Asset), fmt.Sprint(head.Round)
	failure := out.Write([]string{"address", "name", "amount", "state", "asset", "round"})
	for h, err := range holders {
		if failure = errors.Join(failure, err); failure != nil {
			break
		}
		failure = out.Write([]string{h.Address.String(), textfile.Cell(h.Name), h.Units, h.state(), asset, round})
	}
	out.Flush()
	return errors.Join(failure, out.Error())
}

func printHolders(
	cmd *cobra.Command, asset *client.Asset, round base.Round, holders iter.Seq2[holderResult, error],
) error {
	table, count, sum := console.NewTable(cmd), 0, base.Units(0)
	table.Row("ADDRESS", "AMOUNT", "STATE", "NAME")
	for h, err := range holders {
		if err != nil {
			return errors.Join(err, table.Flush())
		}
		table.Row(h.Address.String(), h.Units, h.state(), h.Name)
		count, sum = count+1, sum+h.Amount
	}
	table.Row(fmt.Sprintf("Holders after round %d: %d, with %s in all", round, count, asset.Spell(sum)))
	return table.Flush()
}
