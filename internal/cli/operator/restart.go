package operator

import (
	"fmt"
	"io"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/signer"
	"github.com/allot-ledger/allot/internal/serve/health"
)

const whatIsTrusted = `No committee chooses a restart. You are trusting those who stay: ` +
	`they alone vote from then on, until
others come back. Compare the hash with each of them, by a way that you trust.

If the missing voters were only cut off, and restart too, there are two ledgers. When they meet, the nodes
of the one with less stake stop. A node that signs a restart never votes on the old chain again.`

func newRestartCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restart --without NAME_OR_ADDRESS,…",
		Short: "Let a stalled network go on without voters who are gone",
		Long: `Every remaining operator runs this on their running node, and it takes effect once all have. Balances,
history and the genesis hash stay. Those left out keep their money, and are suspended until they return.
Any other node, also one that joins or returns, follows only after its operator has run it too.

An operator who has lost their voting key goes first, with --new-key. On rules version 1, all
voters run it with nobody left out, which moves the network to the current rules.

No confirmed payment is lost if over 31% of the stake stays, with keys that remember what they
have signed. Any other restart is refused without --give-up.

` + whatIsTrusted,
		Example: `  allot restart --dir node --without cedar,delta
  allot restart --dir node --new-key birch
  allot restart --dir node --follow HASH --yes
  allot restart --dir node --keep-ledger`,
		Args: cobra.NoArgs,
	}
	s, asJSON := newNodeSession(cmd), console.JSONFlag(cmd)
	s.WithKeys()
	without := cmd.Flags().StringSlice("without", nil,
		"the `VOTERS` who are gone, by address or by their name in the genesis")
	newKey := cmd.Flags().String("new-key", "",
		"have the node make a voting key for this `ACCOUNT`, whose spending key is in the wallet")
	follow := cmd.Flags().String("follow", "",
		"consent to the restart with this `HASH`, which other operators have begun")
	giveUp := cmd.Flags().Bool("give-up", false, "consent even if the restart may drop confirmed payments")
	keep := cmd.Flags().Bool("keep-ledger", false, "after meeting a rival ledger, go on with this node's own")
	yes := cmd.Flags().BoolP("yes", "y", false, "do not ask")
	cmd.MarkFlagsMutuallyExclusive("follow", "without")
	cmd.MarkFlagsMutuallyExclusive("follow", "new-key")
	for _, other := range []string{"without", "new-key", "follow", "give-up"} {
		cmd.MarkFlagsMutuallyExclusive("keep-ledger", other)
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *keep {
			return s.keepLedger(*yes, *asJSON)
		}
		node, err := s.Connect()
		if err == nil && *newKey != "" {
			err = s.bringKey(*newKey)
		}
		if err != nil {
			return err
		}
		query := url.Values{"without": *without}
		if *follow != "" {
			query.Set("hash", *follow)
		}
		plan, err := client.Get[health.Restart](cmd.Context(), node, "/allot/v1/restart?"+query.Encode())
		if err != nil {
			return needsAdmin(err)
		}
		out := proseOut(cmd, *asJSON)
		describeRestart(out, &plan)
		if plan.MayDrop != "" && !*giveUp {
			return fmt.Errorf("nothing was signed, since %w", health.MayDrop(textfile.Printable(plan.MayDrop)))
		}
		if err := console.Consent(cmd, *yes, "Consent to this restart?"); err != nil {
			return err
		}
		query.Set("give_up", fmt.Sprint(*giveUp))
		query.Set("hash", plan.Hash.String())
		plan, err = client.Post[health.Restart](cmd.Context(), node, "/allot/v1/restart?"+query.Encode())
		if err != nil {
			return err
		}
		switch {
		case *asJSON:
			return console.PrintJSON(cmd, plan)
		case plan.Done || plan.IsComplete():
			_, err = fmt.Fprintln(out, "The network has restarted.")
		default:
			_, err = fmt.Fprintf(out,
				"This node restarts once these have run the same command and got the same hash: %s.\n",
				textfile.Printable(plan.Awaited()))
		}
		return err
	}
	return cmd
}

func (s nodeSession) keepLedger(yes, asJSON bool) error {
	status, err := s.nodeStatus()
	if err != nil {
		return err
	}
	if status.Condition == health.Disputed {
		question := "Give up all that the other ledger has confirmed, and go on with this one?"
		if err := console.Consent(s.Cmd, yes, question); err != nil {
			return err
		}
	}
	if status, err = client.Post[health.Status](s.Cmd.Context(), s.Node, "/allot/v1/keep-ledger"); err != nil {
		return needsAdmin(err)
	}
	if asJSON {
		return console.PrintJSON(s.Cmd, status)
	}
	_, err = fmt.Fprintf(s.Cmd.OutOrStdout(), "This node goes on with its own ledger, after round %d.\n", status.Final)
	return err
}

// bringKey leaves the registration of a new key waiting on the stalled network, where a restart takes it in.
func (s nodeSession) bringKey(name string) error {
	ctx := s.Cmd.Context()
	status, account, err := s.voter([]string{name})
	if err != nil {
		return err
	} else if status.Condition != health.Stalled {
		return fmt.Errorf("the network is not stalled, so use `allot voting register`: %s",
			textfile.Printable(status.Summary))
	}
	key, err := s.SignerOf(account)
	if err != nil {
		return fmt.Errorf("%w; for a key that is elsewhere, send the file of `allot voting register -o` first, "+
			"and leave out --new-key", err)
	}
	defer key.Close()
	params, err := s.Node.Params(ctx)
	if err != nil {
		return err
	}
	t := params.New(txn.KeyReg, account, client.UsualValidity)
	if err := s.newKey(&t, 0); err != nil {
		return err
	}
	signed, err := signer.Sign(ctx, key, t)
	if err != nil {
		return err
	}
	return s.Node.Offer(ctx, signed[0].Raw)
}

func describeRestart(out io.Writer, r *health.Restart) {
	fmt.Fprintf(out, "Restart   after round %d\nHash      %s\nRules     version %d\n", r.Round-1, r.Hash, r.Version)
	for _, s := range r.Staying {
		note := ""
		if s.NewKey {
			note = ", with a new key"
		} else if s.Forgets {
			note = ", with keys that cannot tell what they have signed"
		}
		fmt.Fprintf(out, "Stays     %s (%s)%s\n", textfile.Printable(s.Label()), health.Percent(s.Share), note)
	}
	for _, s := range r.Without {
		fmt.Fprintf(out, "Left out  %s (%s)\n", textfile.Printable(s.Label()), health.Percent(s.Share))
	}
	if r.MayDrop != "" {
		fmt.Fprintln(out, "WARNING   This restart may drop confirmed payments.")
	}
	fmt.Fprintf(out, "\n%s\n\n", whatIsTrusted)
}
