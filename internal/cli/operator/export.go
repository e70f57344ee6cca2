package operator

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/admin"
	"github.com/allot-ledger/allot/internal/serve/auditlog"
)

// maxExportNotes bounds the accounts that a summary lists, and maxExportLine what a node may say of one.
const maxExportNotes, maxExportLine = 1000, 1 << 10

type exportResult struct {
	admin.ExportHead
	Accounts int `json:"accounts"`
	// LeftOut is the money that no genesis can hold: that of the zero address, and of accounts under the minimum.
	LeftOut base.Amount      `json:"left_out"`
	Dust    []admin.Exported `json:"left_out_accounts"`
	Rekeyed int              `json:"rekeyed"`
}

func newExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export -o FILE",
		Short: "Write every account's coins at the last final round, as `allot genesis --alloc` reads them",
		Long: `The node may be running, stalled or stopped. A genesis holds only coins: ` +
			`a rekeyed account is listed with its
signer, but would answer to its own key again, and assets and applications are not carried over.`,
		Example: "  allot export --dir node -o balances.csv",
		Args:    cobra.NoArgs,
	}
	s, asJSON := newNodeSession(cmd), console.JSONFlag(cmd)
	out := cmd.Flags().StringP("out", "o", "", "the new `FILE`")
	_ = cmd.MarkFlagRequired("out")
	read := s.reader(ledgerSource{
		route:  "/allot/v1/export",
		action: auditlog.Export,
		write:  func(w io.Writer, _ config.Dir, l *ledger.Ledger) error { return admin.Export(l, w) },
	})
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		lines := read()
		defer lines.Close()
		result, err := writeExport(*out, lines)
		if err != nil {
			return err
		}
		if result.Rekeyed > 0 {
			fmt.Fprintf(cmd.ErrOrStderr(), "WARNING: %d accounts are rekeyed. "+
				"In a new genesis their former keys could spend again, "+
				"so replace each address that has a signer.\n", result.Rekeyed)
		}
		warnOfWhatIsNotCoins(cmd.ErrOrStderr(), result.NotExported)
		for _, a := range result.Dust {
			fmt.Fprintf(cmd.ErrOrStderr(), "WARNING: left out, as no genesis can hold it: %s with %s coins.\n",
				a.Address, a.Amount.Coins())
		}
		if *asJSON {
			return console.PrintJSON(cmd, result)
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote %d accounts with %s of the %s coins, as of block %d, %s.\n",
			result.Accounts, (result.Supply - result.LeftOut).Coins(), result.Supply.Coins(), result.Round, result.Hash)
		return err
	}
	return cmd
}

func warnOfWhatIsNotCoins(out io.Writer, rest ledger.Inventory) {
	if rest.Assets > 0 {
		fmt.Fprintf(out, "WARNING: left out, as no genesis can hold them: assets (%d, with %d holdings), such as %v. "+
			"Keep this ledger until they have been issued anew.\n", rest.Assets, rest.Holdings, rest.AssetIDs)
	}
	if rest.Apps > 0 {
		fmt.Fprintf(out, "WARNING: left out, as no genesis can hold them: applications (%d), with their state. "+
			"Their accounts' coins are listed, and would be spent by whichever application gets the same ID, "+
			"so give those rows to their owners.\n", rest.Apps)
	}
}

func writeExport(path string, from io.Reader) (result exportResult, err error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return result, err
	}
	defer func() {
		if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
			_ = os.Remove(path) // Half a list must not pass for the whole.
		}
	}()
	lines, rows := bufio.NewScanner(from), bufio.NewWriter(file)
	lines.Buffer(nil, maxExportLine)
	if lines.Scan() {
		err = json.Unmarshal(lines.Bytes(), &result.ExportHead)
	}
	result.Dust = []admin.Exported{}
	fmt.Fprintln(rows, "address,amount,signer")
	var sum base.Amount
	for err == nil && lines.Scan() {
		var a admin.Exported
		err = json.Unmarshal(lines.Bytes(), &a)
		sum += a.Amount
		switch {
		case a.Amount == 0:
		case a.Address.IsZero() || a.Amount < result.MinBalance:
			result.LeftOut += a.Amount
			if len(result.Dust) < maxExportNotes {
				result.Dust = append(result.Dust, a)
			}
		default:
			signer := ""
			result.Accounts++
			if !a.Signer.IsZero() {
				signer, result.Rekeyed = a.Signer.String(), result.Rekeyed+1
			}
			fmt.Fprintf(rows, "%s,%d.%06d,%s\n", a.Address, a.Amount/base.Coin, a.Amount%base.Coin, signer)
		}
	}
	if err = cmp.Or(lines.Err(), err); err == nil && (sum != result.Supply || sum == 0) {
		err = fmt.Errorf("the accounts add up to %s of the %s coins, so the list was cut short",
			sum.Coins(), result.Supply.Coins())
	}
	if err != nil {
		return result, err
	}
	return result, rows.Flush()
}
