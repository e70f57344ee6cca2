package wallet

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/batch"
)

func newTxCommand() *cobra.Command {
	return console.WithSubcommands(&cobra.Command{
		Use:   "tx",
		Short: "Sign offline, co-sign, send and cancel what another command has written",
		Long: `Every command that sends writes its transactions unsigned if it is given -o FILE. These commands take
such files, and those of Algorand's SDKs. Only build, send, status and cancel need a node.`,
		Example: `  allot tx build treasury bob 500 -o rent.tx
  allot tx sign rent.tx --key alice
  allot tx sign rent.tx --key carol
  allot tx send rent.tx`,
	}, newTxBuildCommand(), newTxShowCommand(), newTxSignCommand(), newTxMergeCommand(), newTxGroupCommand(),
		newTxSendCommand(), newTxStatusCommand(), newTxCancelCommand())
}

func requiredOutFlag(cmd *cobra.Command) *string {
	out := cmd.Flags().StringP("out", "o", "", "the new `FILE` to write")
	_ = cmd.MarkFlagRequired("out")
	return out
}

func newTxBuildCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "build FROM TO AMOUNT -o FILE",
		Short:   "Write an unsigned payment; it needs no key",
		Example: "  allot tx build alice bob 12.5 -o pay.tx",
		Args:    console.WantArgs(3, 3),
	}
	s, flags, asJSON := session.New(cmd).WithNode().WithOut(batch.SDK), addPaymentFlags(cmd), console.JSONFlag(cmd)
	_ = cmd.MarkFlagRequired("out")
	cmd.ValidArgsFunction = s.CompleteNames(2)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		t, opening, err := flags.build(s, args)
		if err != nil {
			return err
		}
		return writeOrSend(s, &t, opening, *asJSON)
	}
	return cmd
}

func newTxShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show FILE",
		Short: "Show what a file does, and how many signatures it bears",
		Long: `No transaction holds an asset's decimals or name. They are checked against a node if one is at hand,
and the last lines say where they come from.`,
		Example: "  allot tx show pay.tx\n  allot tx show payroll.batch --rows",
		Args:    console.WantArgs(1, 1),
	}
	s, rows, asJSON := session.New(cmd).WithNode(), rowsFlag(cmd), console.JSONFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		f, err := batch.Read(args[0])
		if err != nil {
			return err
		}
		view, err := s.View(f)
		if err != nil {
			return err
		}
		return s.PrintView(view, *rows, *asJSON)
	}
	return cmd
}

func rowsFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("rows", false, "list every row of a batch, beside its totals")
}

func newTxGroupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "group FILE... -o FILE",
		Short:   "Bind unsigned payments so that all are confirmed or none",
		Example: "  allot tx group price.tx deposit.tx -o deal.tx",
		Args:    console.WantArgs(1, txn.MaxGroupSize),
	}
	s, out, asJSON := session.New(cmd), requiredOutFlag(cmd), console.JSONFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		bound := &batch.File{Format: batch.SDK}
		var plain []txn.Transaction
		for _, path := range args {
			f, err := batch.Read(path)
			if err != nil {
				return err
			}
			if err := checkGroupable(f); err != nil {
				return fmt.Errorf("%s %w", path, err)
			}
			bound.Append(f)
		}
		if len(bound.Txns) > txn.MaxGroupSize {
			return fmt.Errorf("a group has at most %d transactions, not %d", txn.MaxGroupSize, len(bound.Txns))
		}
		w, err := session.OpenWallet()
		if err != nil {
			return err
		}
		for _, member := range bound.Txns {
			plain = append(plain, member.Transaction)
		}
		txn.AssignGroup(plain)
		for i, old := range bound.Txns {
			if err := w.Carry(old.ID, &plain[i]); err != nil {
				return err
			}
			bound.Txns[i] = plain[i].UnsignedFor(old.Authorizer(), old.Multisig)
		}
		return s.CreateTxFile(*out, bound, *asJSON)
	}
	return cmd
}

func checkGroupable(f *batch.File) error {
	if f.HasPayout() {
		return errors.New("is a payout, whose rows the ledger finds only in groups of their own")
	}
	for i := range f.Txns {
		if client.Signatures(&f.Txns[i]) > 0 {
			return errors.New("is signed, so it could still be sent on its own: group first, then sign")
		}
	}
	return nil
}

func newTxSendCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "send FILE",
		Short: "Send a signed file and wait until it is final",
		Long: `Nothing in a file is done twice, however often and from wherever it is sent. If a batch is cut short,
send it again. For a batch, --timeout is how long to wait without any progress.`,
		Example: "  allot tx send pay.tx",
		Args:    console.WantArgs(1, 1),
	}
	s, asJSON := session.New(cmd).WithNode().WithWait(), console.JSONFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		f, err := batch.Read(args[0])
		if err != nil {
			return err
		}
		if err := s.CheckSigned(f); err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		if f.IsBulk() {
			return sendBatch(s, f, *asJSON)
		}
		g, err := txn.NewGroup(f.Txns)
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		err = sendAndPrint(s, g, f.Methods, *asJSON)
		switch {
		case !errors.Is(err, client.ErrNotPaid):
		case strings.Contains(err.Error(), "overlapping lease"):
			err = fmt.Errorf("%w; it was cancelled, or another transaction took its place", err)
		case f.Txns[0].AnyPQ() != nil && strings.Contains(err.Error(), "fee"):
			err = fmt.Errorf("%w; for a Falcon key, write it again with --falcon", err)
		}
		return err
	}
	return cmd
}

func newTxStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status TXID|FILE",
		Short: "Show whether a transaction is final, or what has become of each one in a file",
		Example: "  allot tx status AG7DKL4BKHBQVGTV3EDG3NRSECFXFIBKETKFWQDH7COOLRTDGMXQ\n" +
			"  allot tx status payroll.batch --csv > paid.csv",
		Args: console.WantArgs(1, 1),
	}
	s, rows, asJSON := session.New(cmd).WithNode().WithIndexer(), rowsFlag(cmd), console.JSONFlag(cmd)
	asCSV := cmd.Flags().Bool("csv", false, "print every row of a file as CSV")
	cmd.MarkFlagsMutuallyExclusive("rows", "csv")
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		id, idErr := base.ParseDigest(args[0])
		if idErr != nil {
			f, err := batch.Read(args[0])
			if errors.Is(err, fs.ErrNotExist) {
				return fmt.Errorf("there is no such file, nor is it a transaction's ID: %w", idErr)
			} else if err != nil {
				return err
			}
			b, err := follow(s, f)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			} else if *asCSV {
				return b.writeCSV(cmd.OutOrStdout())
			}
			return b.report(s, *rows, *asJSON)
		}
		if err := refuseFlags(cmd, "needs a file, not an ID", "rows", "csv"); err != nil {
			return err
		}
		p, err := s.FindTransaction(id, 0, 0)
		switch {
		case err != nil:
			return err
		case p.Round != 0:
			return s.PrintTransactions("Paid", *asJSON, p)
		case p.PoolError != "":
			return fmt.Errorf("the node dropped transaction %s: %s", id, p.PoolError)
		}
		return s.PrintTransactions("Pending, not final:", *asJSON, p)
	}
	return cmd
}
