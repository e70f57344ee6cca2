package develop

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/serve/devmode"
)

// edit sends one, and says what it has done and in which round.
func (s steering) edit(r request, format string, args ...any) error {
	place, err := send[devmode.Place](s, r)
	if err != nil {
		return err
	}
	return report(s, place, format+", from round %d on.", append(args, place.Round)...)
}

func newSetBalanceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "set-balance ACCOUNT COINS",
		Short:   "Set an account's balance",
		Example: "  allot dev set-balance dev0 12.5",
		Args:    console.WantArgs(2, 2),
	}
	s := steer(cmd)
	cmd.ValidArgsFunction = s.CompleteNames(1)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		account, accountErr := s.Account(args[0])
		amount, err := base.ParseCoins(args[1])
		if err := errors.Join(accountErr, err); err != nil {
			return err
		}
		r := request{method: http.MethodPost, path: fmt.Sprintf("accounts/%s/balance", account)}
		r.query = url.Values{"amount": {strconv.FormatUint(uint64(amount), 10)}}
		return s.edit(r, "%s has %s coins", s.Labeler()(account), amount.Coins())
	}
	return cmd
}

func newSetHoldingCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "set-holding ACCOUNT ASSET AMOUNT",
		Short:   "Set how much of an asset an account has, and opt it in if it must",
		Example: "  allot dev set-holding dev0 1001 250.75\n  allot dev set-holding dev0 1001 5 --frozen=false",
		Args:    console.WantArgs(3, 3),
	}
	s := steer(cmd)
	frozen := cmd.Flags().Bool("frozen", false, "freeze the holding, or with =false thaw it (default: as it is)")
	cmd.ValidArgsFunction = s.CompleteNames(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		account, err := s.Account(args[0])
		if err != nil {
			return err
		}
		asset, err := s.Asset(args[1])
		if err != nil {
			return err
		}
		amount, err := base.ParseUnits(args[2], asset.Decimals)
		if err != nil {
			return err
		}
		r := request{method: http.MethodPost, path: fmt.Sprintf("accounts/%s/assets/%d", account, asset.ID)}
		r.query = url.Values{"amount": {strconv.FormatUint(uint64(amount), 10)}}
		if cmd.Flags().Changed("frozen") {
			r.query.Set("frozen", strconv.FormatBool(*frozen))
		}
		return s.edit(r, "%s has %s", s.Labeler()(account), asset.Spell(amount))
	}
	return cmd
}
