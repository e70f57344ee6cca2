package operator

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/serve/auditlog"
	"github.com/allot-ledger/allot/internal/serve/health"
)

func newVotingCommand() *cobra.Command {
	return console.WithSubcommands(&cobra.Command{
		Use:   "voting",
		Short: "Register, rotate and retire a node's voting keys, add a standby, and evict other voters",
		Long: `The running node makes and keeps voting keys, which cannot spend. Name it with --dir, or with
--node and a --token-file that holds its admin token. With -o, the account's key can stay offline.`,
		Example: `  allot voting register treasury --dir node
  allot voting rotate --dir node -o rotate.tx`,
	}, newRegisterCommand(), newRotateCommand(), newStandbyCommand(), newOfflineCommand(),
		newEvictCommand(), newResumeCommand(), newHoldCommand())
}

func newRegisterCommand() *cobra.Command {
	return registering(&cobra.Command{
		Use:   "register ACCOUNT",
		Short: "Have the node make a voting key for an account, and put the account online with it",
		Example: "  allot voting register treasury --dir node\n" +
			"  allot voting register treasury --dir node -o register.tx",
		Args: console.WantArgs(1, 1),
	})
}

func newRotateCommand() *cobra.Command {
	return registering(&cobra.Command{
		Use:     "rotate [ACCOUNT]",
		Short:   "Replace the node's voting key; the old one votes through the look-back, and is then destroyed",
		Example: "  allot voting rotate --dir node",
		Args:    console.WantArgs(0, 1),
	})
}

func registering(cmd *cobra.Command) *cobra.Command {
	o := newOrder(cmd)
	rounds := cmd.Flags().Uint64("rounds", 0, "let the key expire after this many `ROUNDS` (default never)")
	cmd.ValidArgsFunction = o.CompleteNames(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		status, account, err := o.voter(args)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(status.Voters, func(v health.Voter) bool { return v.Address == account && v.Standby }) {
			fmt.Fprintln(cmd.ErrOrStderr(), "A new key ends the account's standby, whose key may be stolen too. "+
				"Run `allot voting standby` again afterwards.")
		}
		outcome := "The new key votes"
		if !status.Authority.IsZero() {
			outcome += ", if its account is a member,"
		}
		return o.place(&status, txn.KeyReg, account, status.Horizon, outcome, func(t *txn.Transaction) error {
			return o.newKey(t, base.Round(*rounds))
		})
	}
	return cmd
}

// newKey has the node make a voting key for a registration's sender.
func (s nodeSession) newKey(t *txn.Transaction, rounds base.Round) error {
	route := fmt.Sprintf("/allot/v1/keys/%s?rounds=%d", t.Sender, rounds)
	key, err := client.Post[health.Key](s.Cmd.Context(), s.Node, route)
	k := key.Public
	t.Keys = &txn.Registration{VoteKey: k.Vote, SelectionKey: k.Selection, First: k.First, Last: k.Last, Dilution: 1}
	return needsAdmin(err)
}

// needsAdmin says which token was wanted, since the API token opens the routes before this one.
func needsAdmin(err error) error {
	refusal, ok := errors.AsType[*client.Error](err)
	if ok && refusal.Status == http.StatusForbidden {
		return fmt.Errorf("%w: give --dir, or --token-file with an admin token", err)
	}
	if ok && refusal.Status == http.StatusUnauthorized {
		return errors.New("this needs the node's admin token: give --dir, or --token-file with its admin.token")
	}
	return err
}

// voter returns the account that is named, or else the only one for which the node has keys.
func (s nodeSession) voter(args []string) (status health.Status, account base.Address, err error) {
	if status, err = s.nodeStatus(); err != nil {
		return status, account, err
	}
	if len(args) == 1 {
		account, err = s.Account(args[0])
		return status, account, err
	}
	differs := func(k health.Key) bool { return k.Account != status.Keys[0].Account }
	if len(status.Keys) == 0 || slices.ContainsFunc(status.Keys, differs) {
		return status, account, errors.New("name the account: the node has keys for none, or for several")
	}
	return status, status.Keys[0].Account, nil
}

func newOfflineCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "offline [ACCOUNT]",
		Short:   "Take an account's stake out of the vote; keep its node running through the look-back",
		Example: "  allot voting offline --dir node",
		Args:    console.WantArgs(0, 1),
	}
	o := newOrder(cmd)
	cmd.ValidArgsFunction = o.CompleteNames(1)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		status, account, err := o.voter(args)
		if err != nil {
			return err
		}
		outcome := "Keep the node running for now: the account is offline"
		return o.place(&status, txn.KeyReg, account, status.Horizon, outcome,
			func(*txn.Transaction) error { return nil })
	}
	return cmd
}

func newResumeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "resume",
		Short: "Let a key vote again that was seen on another machine, or that is a copy",
		Long: `Run this once no other machine uses the node's keys. A stopped key then waits as a restored one does.

--now ends the wait. It is your word that no other copy of the key has voted in the round that
the network is in, or has signed a restart. If one has, it counts as a malicious voter.`,
		Example: "  allot voting resume --dir node",
		Args:    cobra.NoArgs,
	}
	s, asJSON := newNodeSession(cmd), console.JSONFlag(cmd)
	now := cmd.Flags().Bool("now", false, "vote at once")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		node, err := s.Connect()
		if err != nil {
			return err
		}
		status, err := client.Post[health.Status](cmd.Context(), node, fmt.Sprintf("/allot/v1/resume?now=%t", *now))
		if err != nil {
			return needsAdmin(err)
		}
		return printStatus(cmd, &status, *asJSON)
	}
	return cmd
}

func newHoldCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "hold --dir NODE_DIR",
		Short: "Mark a stopped node's keys as restored, after rolling back a disk or a virtual machine",
		Long: `A node sees for itself that its folder was copied. It cannot see a rollback beneath the file
system, or "rsync --inplace". Run this after one of those, before the node starts.`,
		Example: "  allot voting hold --dir node",
		Args:    cobra.NoArgs,
	}
	dir, asJSON := requiredDirFlag(cmd), console.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		keys, err := keyring.MarkCopied(dir.Keys())
		if err != nil {
			return err
		}
		recordDone(cmd, *dir, auditlog.Admin, "allot voting hold")
		if *asJSON {
			return console.PrintJSON(cmd, map[string]int{"held_keys": keys})
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Voting keys that will be held when the node next starts: %d.\n", keys)
		return err
	}
	return cmd
}
