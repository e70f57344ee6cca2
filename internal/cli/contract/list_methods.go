package contract

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/appread"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client/specs"
)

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
		text += "\n    " + textfile.Shortened(textfile.Printable(description), appread.MaxText)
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
			fmt.Fprintln(cmd.OutOrStdout(), appread.NameOf(spec), "has no methods.")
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
	return l.SpecOf(id, app), nil
}
