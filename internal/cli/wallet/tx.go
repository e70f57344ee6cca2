package wallet

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/wallet"
)

func newTxCommand() *cobra.Command {
	return console.WithSubcommands(&cobra.Command{
		Use:   "tx",
		Short: "Build, sign offline, co-sign and send a payment in separate steps",
		Long:  "The files are in the format of Algorand's SDKs. Only build, send and status need a node.",
		Example: `  allot tx build treasury bob 500 -o rent.tx
  allot tx sign rent.tx --key alice
  allot tx sign rent.tx --key carol
  allot tx send rent.tx`,
	}, newTxBuildCommand(), newTxShowCommand(), newTxSignCommand(), newTxMergeCommand(), newTxGroupCommand(),
		newTxSendCommand(), newTxStatusCommand())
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
	s, flags := session.New(cmd).WithNode(), addPaymentFlags(cmd)
	out, asJSON := requiredOutFlag(cmd), console.JSONFlag(cmd)
	cmd.ValidArgsFunction = s.CompleteNames(2)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		t, opening, err := flags.build(s, args, session.MaxBuildValidity)
		if err != nil {
			return err
		}
		return writeUnsigned(s, &t, opening, *out, *asJSON)
	}
	return cmd
}

func writeUnsigned(s *session.Session, t *txn.Transaction, opening *wallet.Opening, out string, asJSON bool) error {
	account, err := s.Node.Account(s.Cmd.Context(), t.Sender)
	if err != nil {
		return err
	}
	signer, err := s.ByAddress(account.Authorizer())
	if err != nil {
		return err
	}
	policy, err := signer.Policy()
	if err := errors.Join(err, keepOpening(opening, t)); err != nil {
		return err
	}
	return s.CreateTxFile(out, []txn.Signed{t.UnsignedFor(signer.Address, policy)}, asJSON)
}

func newTxShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "show FILE",
		Short:   "Show what a file pays, and how many signatures it bears",
		Example: "  allot tx show pay.tx",
		Args:    console.WantArgs(1, 1),
	}
	s, asJSON := session.New(cmd), console.JSONFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		txns, err := client.ReadTxFile(args[0])
		if err != nil {
			return err
		}
		return s.PrintTxns(txns, *asJSON)
	}
	return cmd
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
		var members []txn.Signed
		var plain []txn.Transaction
		for _, path := range args {
			txns, err := client.ReadTxFile(path)
			if err != nil {
				return err
			}
			for i := range txns {
				if client.Signatures(&txns[i]) > 0 {
					return fmt.Errorf("%s is signed, so it could still be sent on its own: group first, then sign",
						path)
				}
				members, plain = append(members, txns[i]), append(plain, txns[i].Transaction)
			}
		}
		if len(plain) > txn.MaxGroupSize {
			return fmt.Errorf("a group has at most %d transactions, not %d", txn.MaxGroupSize, len(plain))
		}
		w, err := session.OpenWallet()
		if err != nil {
			return err
		}
		txn.AssignGroup(plain)
		for i, old := range members {
			if err := w.Carry(old.ID, &plain[i]); err != nil {
				return err
			}
			members[i] = plain[i].UnsignedFor(old.Authorizer(), old.Multisig)
		}
		return s.CreateTxFile(*out, members, *asJSON)
	}
	return cmd
}

func newTxSendCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "send FILE",
		Short:   "Send a signed file and wait until it is final",
		Example: "  allot tx send pay.tx",
		Args:    console.WantArgs(1, 1),
	}
	s, asJSON := session.New(cmd).WithNode().WithWait(), console.JSONFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		txns, err := client.ReadTxFile(args[0])
		if err != nil {
			return err
		}
		for i := range txns {
			if err := txns[i].CheckSigners(); err != nil {
				return fmt.Errorf("%s: transaction %d: %w; see `allot tx sign`", args[0], i+1, err)
			}
		}
		g, err := txn.NewGroup(txns)
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		return sendAndPrint(s, g, *asJSON)
	}
	return cmd
}

func newTxStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "status TXID",
		Short:             "Show whether a transaction is final",
		Example:           "  allot tx status AG7DKL4BKHBQVGTV3EDG3NRSECFXFIBKETKFWQDH7COOLRTDGMXQ",
		Args:              console.WantArgs(1, 1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	s, asJSON := session.New(cmd).WithNode().WithIndexer(), console.JSONFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		id, err := base.ParseDigest(args[0])
		if err != nil {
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
