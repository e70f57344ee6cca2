package operator

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/serve/health"
)

func newStandbyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "standby ACCOUNT",
		Short: "Make this node a voter's standby, which takes over by itself when the first node is silent",
		Long: `Run this against a second node that follows the chain. It makes a voting key of its own, and the account
registers that as its standby, in place of any other. The ledger has one key for the account in each round,
so the two nodes can never both vote. After a takeover, the first node is the standby.`,
		Example: "  allot voting standby treasury --dir standby\n" +
			"  allot voting standby treasury --dir standby -o standby.tx\n" +
			"  allot voting standby treasury --remove --dir node",
		Args: console.WantArgs(1, 1),
	}
	o := newOrder(cmd)
	remove := cmd.Flags().Bool("remove", false, "leave the account without a standby")
	cmd.ValidArgsFunction = o.CompleteNames(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		status, account, err := o.voter(args)
		if err != nil {
			return err
		}
		// Earlier rules would take the transaction for an ordinary registration, or for going offline.
		if !rules.Nearest(status.Version).Standbys {
			return fmt.Errorf("the network is on rules version %d, which has no standbys: see `allot upgrade status`",
				status.Version)
		}
		if *remove {
			outcome := "The account has no standby"
			return o.place(&status, txn.KeyReg, account, 0, outcome, func(t *txn.Transaction) error {
				t.Note = []byte(txn.NoteStandby)
				return nil
			})
		}
		if err := checkStandsBy(&status, account); err != nil {
			return err
		}
		if warning := status.Outlook.StandbyWarning(account); warning != "" {
			fmt.Fprintln(cmd.ErrOrStderr(), "WARNING:", textfile.Printable(warning))
		}
		outcome := "This node is the account's standby"
		return o.place(&status, txn.KeyReg, account, 0, outcome, func(t *txn.Transaction) error {
			t.Note = []byte(txn.NoteStandby)
			return o.newKey(t, 0)
		})
	}
	return cmd
}

// checkStandsBy refuses before the node has made a key that it could not use.
func checkStandsBy(status *health.Status, account base.Address) error {
	isCurrent := func(k health.Key) bool { return k.Account == account && k.Current }
	isSuspended := func(s health.Suspension) bool { return s.Address == account && !s.Evicted }
	switch {
	case slices.ContainsFunc(status.Keys, isCurrent):
		return errors.New("this node has the key that the account votes with: run the command against its other node")
	case status.Condition == health.Ready && status.Outlook.Stake(account) == 0 &&
		!slices.ContainsFunc(status.Suspended, isSuspended):
		return fmt.Errorf("%s is no voter: run `allot voting register` on its first node", account)
	}
	return nil
}
