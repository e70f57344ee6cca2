package contract

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/appread"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// listedBoxes is how many boxes are shown without a name.
const listedBoxes = 100

type stateEntry struct {
	Kind  arc56.Scope `json:"kind"` // "global", "local" or "box".
	Key   []byte      `json:"key"`
	Bytes []byte      `json:"bytes,omitzero"`
	Uint  *uint64     `json:"uint,omitempty"`
	// The rest is what the application's file makes of it.
	Name   string      `json:"name,omitempty"`
	MapKey arc56.Value `json:"map_key,omitzero"`
	Type   string      `json:"type,omitempty"`
	Value  arc56.Value `json:"value,omitzero"`
}

type stateResult struct {
	App     base.AppID   `json:"app"`
	Account base.Address `json:"app_account"`
	Name    string       `json:"name,omitempty"`
	Creator base.Address `json:"creator,omitzero"` // Zero once it is deleted.
	// Sponsor holds the deposit for its pages and global state, unless that is its creator.
	Sponsor         base.Address `json:"size_sponsor,omitzero"`
	ForeignBoxReads bool         `json:"foreign_box_reads,omitempty"`
	FamilyBoxAccess bool         `json:"family_box_access,omitempty"`
	State           []stateEntry `json:"state"`
	MoreBoxes       bool         `json:"more_boxes,omitempty"`
}

func (r *stateResult) addKeys(kind arc56.Scope, keys []api.KeyValue) {
	for _, k := range keys {
		e := stateEntry{Kind: kind, Key: k.Key, Uint: &k.Value.Uint}
		if k.Value.Type == api.TypeBytes {
			e.Bytes, e.Uint = avm.Bytes(k.Value.Bytes).Bytes, nil
		}
		r.State = append(r.State, e)
	}
}

func (r *stateResult) addBoxes(boxes ...api.Box) {
	for _, b := range boxes {
		r.State = append(r.State, stateEntry{Kind: arc56.Box, Key: b.Name, Bytes: avm.Bytes(b.Value).Bytes})
	}
}

func (e *stateEntry) stored() arc56.Value {
	if e.Uint != nil {
		return arc56.Number(*e.Uint)
	}
	return arc56.Bytes(e.Bytes)
}

// describe adds names and types.
func (r *stateResult) describe(c *arc56.Contract) {
	for i := range r.State {
		e := &r.State[i]
		if entry, ok := c.ReadEntry(e.Kind, e.Key, e.stored()); ok {
			e.Name, e.MapKey, e.Type, e.Value = entry.Name, entry.Key, entry.Value.Type.Name(), entry.Value
		}
	}
}

// boxName reads one as the file has it, such as memo or greetings[alice], or else as bytes.
func boxName(c *arc56.Contract, text string, accounts arc56.Accounts) ([]byte, error) {
	name, key, isInMap := strings.Cut(text, "[")
	key, isClosed := strings.CutSuffix(key, "]")
	s := c.Stored(arc56.Box, name)
	switch {
	case s == nil && c != nil && !strings.Contains(text, ":"):
		return nil, fmt.Errorf("the file names no box %.60q; give any other as str:memo, int:7 or hex:ff", name)
	case s == nil:
		return base.ParseBytes(text)
	case s.KeyType == nil && isInMap:
		return nil, fmt.Errorf("%q is one box, and no map", name)
	case s.KeyType == nil:
		return s.Key, nil
	case !isClosed:
		return nil, fmt.Errorf("%q is a map: add a %s in square brackets", name, s.KeyType.Name())
	}
	encoded, err := s.KeyType.Encode(key, accounts)
	if err != nil {
		return nil, fmt.Errorf("%.80q is no %s: %w", key, s.KeyType.Name(), err)
	}
	return slices.Concat(s.Key, encoded), nil
}

func (r *stateResult) read(s *library, account, box string) error {
	ctx := s.Cmd.Context()
	app, err := s.LookUp(r.App)
	if err != nil {
		return err
	}
	spec := s.SpecOf(r.App, app)
	defer r.describe(spec.Described())
	if app != nil {
		r.Name, r.Creator = appread.NameOf(spec), app.Creator
		r.Sponsor, r.ForeignBoxReads, r.FamilyBoxAccess = app.Sponsor, app.ForeignBoxReads, app.FamilyBoxAccess
	}
	switch {
	case account != "":
		address, err := s.Account(account)
		if err != nil {
			return err
		}
		keys, err := s.Node.LocalState(ctx, address, r.App)
		r.addKeys(arc56.Local, keys)
		return err
	case box != "":
		name, err := boxName(spec.Described(), box, s.Account)
		if err != nil {
			return fmt.Errorf("--box: %w", err)
		}
		b, err := s.Node.Box(ctx, r.App, name)
		r.addBoxes(b)
		return err
	}
	boxes, more, err := s.Node.Boxes(ctx, r.App, listedBoxes)
	r.MoreBoxes = more
	if err == nil && len(boxes) == 0 && app == nil {
		return fmt.Errorf("there is no application %d", r.App)
	}
	if app != nil {
		r.addKeys(arc56.Global, app.Global)
	}
	r.addBoxes(boxes...)
	return err
}

func newStateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "state APP",
		Short: "Show an application's global state and boxes, or its state in an account",
		Example: "  allot app state 1001\n  allot app state 1001 --account alice\n" +
			"  allot app state 1001 --box 'greetings[alice]'",
		Args: console.WantArgs(1, 1),
	}
	s, asJSON := session.New(cmd).WithNode(), console.JSONFlag(cmd)
	var account, box string
	cmd.Flags().StringVar(&account, "account", "", "show only its state in this `ACCOUNT`")
	cmd.Flags().StringVar(&box, "box", "",
		"show only the box with this `NAME`: one from its file, such as greetings[alice], or str:memo, int:7 or addr:…")
	cmd.MarkFlagsMutuallyExclusive("account", "box")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		id, err := session.ParseAppID(args[0])
		if err != nil {
			return err
		}
		l, err := openLibrary(s)
		if err != nil {
			return err
		}
		r := stateResult{App: id, Account: txn.AppAddress(id), State: []stateEntry{}}
		if err := r.read(l, account, box); err != nil {
			return err
		} else if *asJSON {
			return console.PrintJSON(cmd, r)
		}
		return r.print(s, box != "")
	}
	return cmd
}

// print shortens long values, unless one was asked for.
func (r *stateResult) print(s *session.Session, inFull bool) error {
	out, origin, label := s.Cmd.OutOrStdout(), "deleted", s.Labeler()
	if !r.Creator.IsZero() {
		origin = "created by " + label(r.Creator)
	}
	title := strings.Replace(appread.Titled(r.App, r.Name), "a", "A", 1)
	fmt.Fprintf(out, "%s, %s, with the account %s\n", title, origin, r.Account)
	if !r.Sponsor.IsZero() {
		fmt.Fprintf(out, "%s has resized it, and holds the deposit for its pages and global state.\n", label(r.Sponsor))
	}
	if r.ForeignBoxReads {
		fmt.Fprintln(out, "Any application may read its boxes.")
	}
	if r.FamilyBoxAccess {
		fmt.Fprintln(out, "Its creator's other applications may read and write its boxes.")
	}
	table := console.Columns(s.Cmd)
	for _, e := range r.State {
		key, value := arc56.Bytes(e.Key).String(), e.stored().String()
		if !e.Value.IsZero() {
			key, value = arc56.Entry{Name: e.Name, Key: e.MapKey}.KeyText(label), e.Value.Text(label)
		}
		if e.Kind == arc56.Box && !inFull {
			value = textfile.Shortened(value, appread.MaxText)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\n", e.Kind, key, value)
	}
	if r.MoreBoxes {
		fmt.Fprintln(table, "It has more boxes. Name one with --box.")
	}
	return table.Flush()
}
