package contract

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/appread"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/ledger/locate"
)

func newRememberCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "remember APP FILE",
		Short: "Give the ARC-56 or ARC-32 file of an application that was deployed in another way",
		Long: "Its methods can then be called by name, and its state and failures are read by the file. That lasts\n" +
			"for as long as the application has the approval program that it has now. FILE may also be its TEAL.",
		Example: "  allot app remember 1001 Guests.arc56.json",
		Args:    console.WantArgs(2, 2),
	}
	s, asJSON := session.New(cmd).WithNode(), console.JSONFlag(cmd)
	force := cmd.Flags().Bool("force", false, "take the file's methods and state even if its program is another")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if args[1] == "" {
			return errors.New("the name of the file is empty")
		}
		spec, err := (&source{approval: args[1]}).read()
		if err != nil {
			return err
		}
		l, id, app, err := openApp(s, args[0])
		if err != nil {
			return err
		}
		if locate.Approval(spec.Contract, nil, app.Approval).Foreign && !*force {
			return fmt.Errorf("application %d has another approval program than %s, which may misread it: "+
				"add --force if its methods and state are the same", id, args[1])
		}
		err = l.Keep(id, app.Approval, spec)
		if err != nil {
			return err
		}
		l.Give(id, spec)
		if *asJSON {
			return console.PrintJSON(cmd, listedApp{
				App: id, Account: txn.AppAddress(id), Name: appread.NameOf(spec), Creator: app.Creator,
			})
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Remembered the file of %s\n", appread.Titled(id, appread.NameOf(spec)))
		return err
	}
	return cmd
}
