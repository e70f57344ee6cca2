package develop

import (
	"errors"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/cli/console"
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
