package contract

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client/specs"
	"github.com/allot-ledger/allot/internal/ledger/locate"
)

// openApp finds the application whose number was typed.
func openApp(s *session.Session, number string) (*library, base.AppID, *api.AppParams, error) {
	id, err := parseAppID(number)
	if err != nil {
		return nil, 0, nil, err
	}
	l, err := openLibrary(s)
	if err != nil {
		return nil, 0, nil, err
	}
	app, err := l.existing(id)
	return l, id, app, err
}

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
		err = l.keep(id, app.Approval, spec)
		if err != nil {
			return err
		}
		l.give(id, spec)
		if *asJSON {
			return console.PrintJSON(cmd, listedApp{
				App: id, Account: txn.AppAddress(id), Name: nameOf(spec), Creator: app.Creator,
			})
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Remembered the file of %s\n", titled(id, nameOf(spec)))
		return err
	}
	return cmd
}

type listedMethod struct {
	Name        string   `json:"name"`
	Signature   string   `json:"signature"`
	Usage       string   `json:"usage"`
	Description string   `json:"description,omitempty"`
	ReadOnly    bool     `json:"read_only,omitempty"`
	Create      []string `json:"create,omitempty"`
	Call        []string `json:"call,omitempty"`
}

func listMethod(m *arc56.Method) listedMethod {
	return listedMethod{
		Name: m.Name, Signature: m.Signature, Usage: m.Usage(), Description: m.Description, ReadOnly: m.ReadOnly,
		Create: api.Each(m.Actions.Create, txn.OnCompletion.String),
		Call:   api.Each(m.Actions.Call, txn.OnCompletion.String),
	}
}

func (m listedMethod) String() string {
	var notes []string
	if m.ReadOnly {
		notes = append(notes, "read-only")
	}
	if len(m.Create) > 0 {
		notes = append(notes, "create")
	}
	if actions := strings.Join(m.Call, " or "); actions != "" && actions != txn.NoOp.String() {
		notes = append(notes, actions)
	}
	text := m.Usage
	if notes != nil {
		text += "  [" + strings.Join(notes, ", ") + "]"
	}
	if description := strings.Join(strings.Fields(m.Description), " "); description != "" {
		text += "\n    " + shortened(textfile.Printable(description), maxCallText)
	}
	return text
}

func newMethodsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "methods APP|FILE",
		Short:   "List the methods of an application, or of an ARC-56 or ARC-32 file",
		Long:    "An argument with a ? has a default.",
		Example: "  allot app methods 1001\n  allot app methods Guests.arc56.json",
		Args:    console.WantArgs(1, 1),
	}
	s, asJSON := session.New(cmd).WithNode(), console.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		spec, err := specNamed(s, args[0])
		switch {
		case err != nil:
			return err
		case spec == nil || spec.TEALFile != "":
			return fmt.Errorf("no ARC-56 or ARC-32 file is known for %s: see `allot app remember`", args[0])
		case *asJSON:
			return console.PrintJSON(cmd, api.Listed(api.Each(spec.Methods, listMethod)))
		case len(spec.Methods) == 0:
			fmt.Fprintln(cmd.OutOrStdout(), nameOf(spec), "has no methods.")
		}
		for _, m := range spec.Methods {
			fmt.Fprintln(cmd.OutOrStdout(), listMethod(m))
		}
		return nil
	}
	return cmd
}

// specNamed takes an application's number or a path.
func specNamed(s *session.Session, text string) (*specs.Spec, error) {
	if strings.Trim(text, "0123456789") != "" {
		return (&source{approval: text}).read()
	}
	l, id, app, err := openApp(s, text)
	if err != nil {
		return nil, err
	}
	return l.specOf(id, app), nil
}
