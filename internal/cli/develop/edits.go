package develop

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/serve/devmode"
)

func newImpersonateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "impersonate [ACCOUNT]",
		Short: "Take an account's transactions with any signature, or none; without one, list those that are taken so",
		Example: "  allot dev impersonate ADDRESS\n  allot pay ADDRESS dev0 5\n" +
			"  allot dev impersonate ADDRESS --stop",
		Args: console.WantArgs(0, 1),
	}
	s := steer(cmd)
	stop := cmd.Flags().Bool("stop", false, "demand the account's signature again")
	cmd.ValidArgsFunction = s.CompleteNames(1)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if len(args) == 0 && *stop {
			return errors.New("--stop needs the account")
		} else if len(args) == 0 {
			return s.listImpersonated()
		}
		account, err := s.Account(args[0])
		if err != nil {
			return err
		}
		r := request{method: http.MethodPost, path: "impersonated/" + account.String()}
		line := "Transactions of %s pass with any signature, or none."
		if *stop {
			r.method, line = http.MethodDelete, "Transactions of %s need its signature."
		}
		if _, err := send[struct{}](s, r); err != nil {
			return err
		}
		result := struct {
			Account      base.Address `json:"account"`
			Impersonated bool         `json:"impersonated"`
		}{account, !*stop}
		return report(s, result, line, s.Labeler()(account))
	}
	return cmd
}

func (s steering) listImpersonated() error {
	all, err := send[devmode.Impersonated](s, request{method: http.MethodGet, path: "impersonated"})
	if err != nil {
		return err
	} else if len(all.Accounts) == 0 {
		return report(s, all, "No account is impersonated.")
	}
	lines, label := make([]string, len(all.Accounts)), s.Labeler()
	for i, account := range all.Accounts {
		lines[i] = label(account)
	}
	return report(s, all, "%s", strings.Join(lines, "\n"))
}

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

const bytesHelp = "Bytes are written as str:memo, int:7, addr:…, b64:… or abi:TYPE:VALUE."

// parseName reads a key or a box's name, which is text unless it has a colon.
func parseName(text string) ([]byte, error) {
	if !strings.Contains(text, ":") {
		return []byte(text), nil
	}
	return base.ParseBytes(text)
}

func spell(b []byte) string { return "b64:" + base64.StdEncoding.EncodeToString(b) }

func parseApp(text string) (base.AppID, error) {
	id, err := strconv.ParseUint(strings.TrimPrefix(text, "#"), 10, 64)
	if err != nil || id == 0 {
		return 0, fmt.Errorf("%.40q is not an application's ID", text)
	}
	return base.AppID(id), nil
}

func newSetStateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set-state APP KEY [VALUE]",
		Short: "Set or delete a key of an application's global state, or of its state in an account",
		Long:  "A VALUE of digits is a number, and any other is bytes. " + bytesHelp + " A KEY may be plain text.",
		Example: "  allot dev set-state 1001 count 7\n  allot dev set-state 1001 name str:Ada --account dev1\n" +
			"  allot dev set-state 1001 count --delete",
		Args: console.WantArgs(2, 3),
	}
	s := steer(cmd)
	account := cmd.Flags().String("account", "", "set its state in this `ACCOUNT`, which is opted in if it must")
	remove := cmd.Flags().Bool("delete", false, "delete the key")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		app, appErr := parseApp(args[0])
		key, err := parseName(args[1])
		if err := errors.Join(appErr, err); err != nil {
			return err
		} else if *remove == (len(args) == 3) {
			return errors.New("give either a VALUE or --delete")
		}
		r := request{method: http.MethodPost, path: fmt.Sprintf("applications/%d/state", app)}
		r.query = url.Values{"key": {spell(key)}}
		what := fmt.Sprintf("The key %s of application %d", avm.Bytes(key).Readable(), app)
		if *account != "" {
			address, err := s.Account(*account)
			if err != nil {
				return err
			}
			r.query.Set("account", address.String())
			what += " in " + s.Labeler()(address)
		}
		if *remove {
			r.method = http.MethodDelete
			return s.edit(r, "%s is deleted", what)
		}
		if number, err := strconv.ParseUint(args[2], 10, 64); err == nil {
			r.query.Set("uint", args[2])
			return s.edit(r, "%s is the number %d", what, number)
		}
		value, err := base.ParseBytes(args[2])
		if err != nil {
			return fmt.Errorf("the value is no number from 0 to 2^64 − 1, and no bytes: %w", err)
		}
		r.query.Set("bytes", spell(value))
		return s.edit(r, "%s is the bytes %s", what, avm.Bytes(value).Readable())
	}
	return cmd
}

func readBox(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	contents, err := io.ReadAll(io.LimitReader(file, avm.MaxBoxBytes+1))
	if len(contents) > avm.MaxBoxBytes {
		return nil, fmt.Errorf("%s has more than the %d bytes of a box", path, avm.MaxBoxBytes)
	}
	return contents, err
}

func newSetBoxCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set-box APP NAME [CONTENTS]",
		Short: "Make, replace or delete an application's box",
		Long:  bytesHelp + " A NAME may be plain text.",
		Example: "  allot dev set-box 1001 memo str:Hello\n  allot dev set-box 1001 int:7 --file page.bin\n" +
			"  allot dev set-box 1001 memo --delete",
		Args: console.WantArgs(2, 3),
	}
	s := steer(cmd)
	file := cmd.Flags().String("file", "", "take the contents from this `FILE`, byte for byte")
	remove := cmd.Flags().Bool("delete", false, "delete the box")
	cmd.MarkFlagsMutuallyExclusive("file", "delete")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		app, appErr := parseApp(args[0])
		name, err := parseName(args[1])
		if err := errors.Join(appErr, err); err != nil {
			return err
		}
		r := request{method: http.MethodPost, path: fmt.Sprintf("applications/%d/box", app)}
		r.query = url.Values{"name": {spell(name)}}
		what := fmt.Sprintf("The box %s of application %d", avm.Bytes(name).Readable(), app)
		switch {
		case (*remove || *file != "") == (len(args) == 3):
			return errors.New("give one of CONTENTS, --file and --delete")
		case *remove:
			r.method = http.MethodDelete
			return s.edit(r, "%s is deleted", what)
		case *file != "":
			r.body, err = readBox(*file)
		default:
			r.body, err = base.ParseBytes(args[2])
		}
		if err != nil {
			return err
		}
		return s.edit(r, "%s has those %d bytes", what, len(r.body))
	}
	return cmd
}
