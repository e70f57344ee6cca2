package wallet

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/wallet"
)

func newMemoCommand() *cobra.Command {
	return console.WithSubcommands(&cobra.Command{
		Use:   "memo",
		Short: "Reveal a private memo, or check one that was revealed",
		Long: "A payment made with --private-memo carries only a salted hash. " +
			"The text and the salt stay in the payer's wallet.",
		Example: "  allot memo reveal TXID > memo.json\n  allot memo check memo.json",
	}, newMemoRevealCommand(), newMemoCheckCommand())
}

func newMemoRevealCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "reveal TXID",
		Short:             "Print a memo's opening, for anyone to check",
		Example:           "  allot memo reveal TXID > memo.json",
		Args:              console.WantArgs(1, 1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	cmd.Flags().Bool("json", true, "print the result as JSON, which it always is")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		id, err := base.ParseDigest(args[0])
		if err != nil {
			return err
		}
		w, err := session.OpenWallet()
		if err != nil {
			return err
		}
		opening, err := w.Opening(id)
		if errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("the wallet in %s has no private memo for transaction %s", w.Dir, id)
		} else if err != nil {
			return err
		}
		return console.PrintJSON(cmd, opening)
	}
	return cmd
}

func newMemoCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "check FILE",
		Short:   "Check an opening against the payment on the ledger",
		Example: "  allot memo check memo.json",
		Args:    console.WantArgs(1, 1),
	}
	s, asJSON := session.New(cmd).WithNode().WithIndexer(), console.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		opening, err := wallet.ReadOpening(args[0])
		if err != nil {
			return err
		}
		last := min(opening.LastValid, opening.FirstValid+genesis.LongestValidity)
		p, err := s.FindTransaction(opening.TxID, opening.FirstValid, last)
		switch {
		case err != nil:
			return err
		case p.Round == 0:
			return fmt.Errorf("transaction %s is not final", p.ID)
		case !opening.Opens(p.Note):
			return fmt.Errorf("the memo in %s is not the one that transaction %s commits to", args[0], p.ID)
		case *asJSON:
			return console.PrintJSON(cmd, struct {
				client.Transaction
				Memo string `json:"memo"`
			}{p, opening.Memo})
		}
		fmt.Fprintf(cmd.OutOrStdout(), "The memo is genuine: %s\n", textfile.Printable(opening.Memo))
		return s.PrintTransactions("Paid", false, p)
	}
	return cmd
}
