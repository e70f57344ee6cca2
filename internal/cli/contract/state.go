package contract

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// listedBoxes is how many boxes are shown without a name.
const listedBoxes = 100

type stateEntry struct {
	Kind  string  `json:"kind"` // "global", "local" or "box".
	Key   []byte  `json:"key"`
	Bytes []byte  `json:"bytes,omitzero"`
	Uint  *uint64 `json:"uint,omitempty"`
}

type stateResult struct {
	App       base.AppID   `json:"app"`
	Account   base.Address `json:"app_account"`
	Creator   base.Address `json:"creator,omitzero"` // Zero once it is deleted.
	State     []stateEntry `json:"state"`
	MoreBoxes bool         `json:"more_boxes,omitempty"`
}

func (r *stateResult) addKeys(kind string, keys []api.KeyValue) {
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
		r.State = append(r.State, stateEntry{Kind: "box", Key: b.Name, Bytes: avm.Bytes(b.Value).Bytes})
	}
}

func (r *stateResult) read(s *session.Session, account, box string) error {
	ctx := s.Cmd.Context()
	app, appErr := s.Node.App(ctx, r.App)
	r.Creator = app.Creator
	if appErr != nil && !client.IsNotFound(appErr) {
		return appErr
	}
	switch {
	case account != "":
		address, err := s.Account(account)
		if err != nil {
			return err
		}
		keys, err := s.Node.LocalState(ctx, address, r.App)
		r.addKeys("local", keys)
		return err
	case box != "":
		name, err := base.ParseBytes(box)
		if err != nil {
			return fmt.Errorf("--box: %w", err)
		}
		b, err := s.Node.Box(ctx, r.App, name)
		r.addBoxes(b)
		return err
	}
	boxes, more, err := s.Node.Boxes(ctx, r.App, listedBoxes)
	r.MoreBoxes = more
	if err == nil && len(boxes) == 0 && appErr != nil {
		return fmt.Errorf("there is no application %d", r.App)
	}
	r.addKeys("global", app.Global)
	r.addBoxes(boxes...)
	return err
}

func newStateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "state APP",
		Short: "Show an application's global state and boxes, or its state in an account",
		Example: "  allot app state 1001\n  allot app state 1001 --account alice\n" +
			"  allot app state 1001 --box str:memo",
		Args: console.WantArgs(1, 1),
	}
	s, asJSON := session.New(cmd).WithNode(), console.JSONFlag(cmd)
	var account, box string
	cmd.Flags().StringVar(&account, "account", "", "show only its state in this `ACCOUNT`")
	cmd.Flags().StringVar(&box, "box", "", "show only the box with this `NAME`, such as str:memo, int:7 or addr:…")
	cmd.MarkFlagsMutuallyExclusive("account", "box")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		id, err := parseAppID(args[0])
		if err != nil {
			return err
		} else if _, err := s.Connect(); err != nil {
			return err
		}
		r := stateResult{App: id, Account: txn.AppAddress(id), State: []stateEntry{}}
		if err := r.read(s, account, box); err != nil {
			return err
		} else if *asJSON {
			return console.PrintJSON(cmd, r)
		}
		origin := "deleted"
		if !r.Creator.IsZero() {
			origin = "created by " + s.Labeler()(r.Creator)
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Application %d, %s, with the account %s\n", id, origin, r.Account)
		table := console.Columns(cmd)
		for _, e := range r.State {
			v := avm.Value{Bytes: e.Bytes, Uint: *cmp.Or(e.Uint, new(uint64))}
			fmt.Fprintf(table, "%s\t%s\t%s\n", e.Kind, avm.Bytes(e.Key).Readable(), v.Readable())
		}
		if r.MoreBoxes {
			fmt.Fprintln(table, "It has more boxes. Name one with --box.")
		}
		return table.Flush()
	}
	return cmd
}
