package operator

import (
	"errors"
	"fmt"
	"io"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/serve/health"
)

const whatIsTrusted = `No committee chooses a restart. You are trusting those who stay: they alone vote from then on, until
others come back. Compare the hash with each of them, by a way that you trust.

If the missing voters were only cut off, and have enough stake to make blocks final, they go on with
the old chain, and there are two ledgers. If they have less, they wait, and can follow the restart later.
A key that signs a restart never votes on the old chain again.`

func newRestartCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restart --without NAME_OR_ADDRESS,…",
		Short: "Let a stalled network go on without voters who are gone",
		Long: `Every remaining operator runs this on their running node, and it takes effect once all have. Balances,
history and the genesis hash stay. Those left out keep their money, and are suspended until they return.
Any other node, also one that joins or returns, follows only after its operator has run it too.

An operator who has lost their voting key goes first, with --new-key.

` + whatIsTrusted,
		Example: `  allot restart --dir node --without cedar,delta
  allot restart --dir node --new-key birch
  allot restart --dir node --follow HASH --yes`,
		Args: cobra.NoArgs,
	}
	s, asJSON := newNodeSession(cmd), console.JSONFlag(cmd)
	s.WithKeys()
	without := cmd.Flags().StringSlice("without", nil, "the `VOTERS` who are gone, by address or by their name in the genesis")
	newKey := cmd.Flags().String("new-key", "", "have the node make a voting key for this `ACCOUNT`, whose spending key is in the wallet")
	follow := cmd.Flags().String("follow", "", "consent to the restart with this `HASH`, which other operators have begun")
	yes := cmd.Flags().BoolP("yes", "y", false, "do not ask")
	cmd.MarkFlagsMutuallyExclusive("follow", "without")
	cmd.MarkFlagsMutuallyExclusive("follow", "new-key")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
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
		out := cmd.OutOrStdout()
		if *asJSON {
			out = cmd.ErrOrStderr()
		}
		describeRestart(out, &plan)
		if _, typed := console.TerminalOf(cmd.InOrStdin()); !*yes && !typed {
			return errors.New("nothing was done: add --yes to consent")
		} else if !*yes {
			if err := console.Confirm(cmd, "Consent to this restart?"); err != nil {
				return err
			}
		}
		query.Set("hash", plan.Hash.String())
		if plan, err = client.Post[health.Restart](cmd.Context(), node, "/allot/v1/restart?"+query.Encode()); err != nil {
			return err
		}
		switch {
		case *asJSON:
			return console.PrintJSON(cmd, plan)
		case plan.Done || plan.IsComplete():
			_, err = fmt.Fprintln(out, "The network has restarted.")
		default:
			_, err = fmt.Fprintf(out, "This node restarts once these have run the same command and got the same hash: %s.\n", client.Printable(plan.Awaited()))
		}
		return err
	}
	return cmd
}

// bringKey leaves the registration of a new key waiting on the stalled network, where a restart takes it in.
func (s nodeSession) bringKey(name string) error {
	ctx := s.Cmd.Context()
	status, account, err := s.voter([]string{name})
	if err != nil {
		return err
	} else if status.Condition != health.Stalled {
		return fmt.Errorf("the network is not stalled, so use `allot voting register`: %s", client.Printable(status.Summary))
	}
	key, err := s.SignerOf(account)
	if err != nil {
		return fmt.Errorf("%w; for a key that is elsewhere, send the file of `allot voting register -o` first, and leave out --new-key", err)
	}
	defer key.Wipe()
	params, err := s.Node.Params(ctx)
	if err != nil {
		return err
	}
	t := params.New(txn.KeyReg, account, client.UsualValidity)
	if err := s.newKey(&t, 0); err != nil {
		return err
	}
	return s.Node.Offer(ctx, t.Sign(key).Raw)
}

func describeRestart(out io.Writer, r *health.Restart) {
	fmt.Fprintf(out, "Restart   after round %d\nHash      %s\n", r.Round-1, r.Hash)
	for _, s := range r.Staying {
		note := ""
		if s.NewKey {
			note = ", with a new key"
		}
		fmt.Fprintf(out, "Stays     %s (%s)%s\n", client.Printable(s.Label()), health.Percent(s.Share), note)
	}
	for _, s := range r.Without {
		fmt.Fprintf(out, "Left out  %s (%s)\n", client.Printable(s.Label()), health.Percent(s.Share))
	}
	fmt.Fprintf(out, "\n%s\n\n", whatIsTrusted)
}
