package operator

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/health"
)

func newMemberCommand() *cobra.Command {
	return console.WithSubcommands(&cobra.Command{
		Use:   "member",
		Short: "Admit and remove the members of a permissioned network",
		Long: `The network's authority signs these. If it is a multisig, write the order with -o, and pass the
file through "allot tx sign" and "allot tx send". "allot status" lists the members who vote.`,
		Example: `  allot member admit erin --amount 1 -o admit.tx
  allot tx sign admit.tx --key alice
  allot tx sign admit.tx --key bob
  allot tx send admit.tx`,
	}, newAdmitCommand(), newRemoveCommand())
}

func newAdmitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "admit ACCOUNT",
		Short:   "Give an account one vote, which it uses once it has registered a key",
		Example: "  allot member admit erin --amount 1",
		Args:    console.WantArgs(1, 1),
	}
	o := newOrder(cmd)
	coins := cmd.Flags().String("amount", "0", "also pay it these `COINS`, so that it can register")
	cmd.ValidArgsFunction = o.CompleteNames(1)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		amount, err := base.ParseCoins(*coins)
		if err != nil {
			return fmt.Errorf("--amount: %w", err)
		}
		status, account, err := o.voter(args)
		if err != nil {
			return err
		}
		return o.govern(&status, account, ledger.NoteAdmit, amount, "With a registered key, the member votes")
	}
	return cmd
}

func newRemoveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "remove ACCOUNT",
		Short:   "Take an account's vote away; it keeps its coins",
		Example: "  allot member remove erin",
		Args:    console.WantArgs(1, 1),
	}
	o := newOrder(cmd)
	cmd.ValidArgsFunction = o.CompleteNames(1)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		status, account, err := o.voter(args)
		if err != nil {
			return err
		}
		return o.govern(&status, account, ledger.NoteRemove, 0, "The account has no vote")
	}
	return cmd
}

func (o order) govern(
	status *health.Status, member base.Address, note string, amount base.Amount, outcome string,
) error {
	if status.Authority.IsZero() {
		return errors.New("this network is not permissioned: anyone with coins can register and vote")
	}
	return o.place(txn.Pay, status.Authority, status.Horizon, outcome, func(t *txn.Transaction) error {
		t.Receiver, t.Amount, t.Note = member, amount, []byte(note)
		return nil
	})
}
