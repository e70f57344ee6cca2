package contract

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/appread"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
)

type listedApp struct {
	App     base.AppID   `json:"app"`
	Account base.Address `json:"app_account"`
	Name    string       `json:"name,omitempty"`
	Creator base.Address `json:"creator,omitzero"` // Zero once it is deleted.
	// OptedIn are among the accounts that were asked about.
	OptedIn []base.Address `json:"opted_in,omitempty"`
}

func newListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "list [ACCOUNT]",
		Short: "List the applications that an account has created or opted in to",
		Long: "Without an ACCOUNT it lists those of every account that has a name, and those whose file is\n" +
			"remembered.",
		Example: "  allot app list\n  allot app list alice",
		Args:    console.WantArgs(0, 1),
	}
	s, asJSON := session.New(cmd).WithNode(), console.JSONFlag(cmd)
	cmd.ValidArgsFunction = s.CompleteNames(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		l, err := openLibrary(s)
		if err != nil {
			return err
		}
		apps, err := l.list(args)
		switch {
		case err != nil:
			return err
		case *asJSON:
			return console.PrintJSON(cmd, apps)
		case len(apps) == 0:
			_, err = fmt.Fprintln(cmd.OutOrStdout(), "No applications. Create one with `allot app deploy`.")
			return err
		}
		table, label := console.Columns(cmd), s.Labeler()
		fmt.Fprintln(table, "APP\tNAME\tCREATOR\tOPTED IN")
		for _, app := range apps {
			creator := "(deleted)"
			if !app.Creator.IsZero() {
				creator = label(app.Creator)
			}
			optedIn := strings.Join(api.Each(app.OptedIn, label), ", ")
			fmt.Fprintf(table, "%d\t%s\t%s\t%s\n", app.App, app.Name, creator, optedIn)
		}
		return table.Flush()
	}
	return cmd
}

// list takes one account, or none for all that have a name.
func (l *library) list(args []string) ([]listedApp, error) {
	optedIn := map[base.AppID][]base.Address{}
	if len(args) == 0 {
		args = slices.Sorted(maps.Keys(l.Names()))
		remembered, err := l.Remembered()
		if err != nil {
			return nil, err
		}
		for _, id := range remembered {
			optedIn[id] = nil
		}
	}
	for _, name := range args {
		account, err := l.Account(name)
		if err != nil {
			return nil, err
		}
		used, err := l.Node.AppsOf(l.Cmd.Context(), account)
		if err != nil {
			return nil, err
		}
		for _, app := range used {
			holders := optedIn[app.ID]
			if app.Local != nil && !slices.Contains(holders, account) {
				holders = append(holders, account)
			}
			optedIn[app.ID] = holders
			if app.Params != nil {
				l.Note(app.ID, app.Params)
			}
		}
	}
	all := []listedApp{}
	for _, id := range slices.Sorted(maps.Keys(optedIn)) {
		app, err := l.LookUp(id)
		if err != nil {
			return nil, err
		}
		entry := listedApp{App: id, Account: txn.AppAddress(id), OptedIn: optedIn[id]}
		entry.Name = appread.NameOf(l.SpecOf(id, app))
		if app != nil {
			entry.Creator = app.Creator
		}
		all = append(all, entry)
	}
	return all, nil
}
