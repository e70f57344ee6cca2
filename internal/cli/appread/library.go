// Package appread reads calls of applications by the files that are remembered of them: their results, their steps
// and why they fail.
package appread

import (
	"bytes"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/devnetfile"
	"github.com/allot-ledger/allot/internal/client/specs"
)

// Library finds applications and their files, each once.
type Library struct {
	cmd   *cobra.Command
	node  *client.Node
	label arc56.Label
	shelf specs.Shelf
	// homeless is why there is no shelf, if there is none.
	homeless error

	apps  map[base.AppID]*api.AppParams
	specs map[running]*specs.Spec
}

// running is an application with one of the approval programs that it has had.
type running struct {
	app      base.AppID
	approval string
}

// Open takes a node and the genesis hash of its network.
func Open(cmd *cobra.Command, node *client.Node, network base.Digest, label arc56.Label) *Library {
	l := &Library{
		cmd: cmd, node: node, label: label, shelf: specs.Shelf{Network: network},
		apps: map[base.AppID]*api.AppParams{}, specs: map[running]*specs.Spec{},
	}
	l.shelf.Home, l.homeless = devnetfile.Home()
	return l
}

// Warn tells of what does not fail the command.
func (l *Library) Warn(format string, args ...any) {
	fmt.Fprintln(l.cmd.ErrOrStderr(), "Warning:", textfile.Printable(fmt.Sprintf(format, args...)))
}

// LookUp returns an application as it was when it was first asked for, or nil if there is none.
func (l *Library) LookUp(id base.AppID) (*api.AppParams, error) {
	if app, isAsked := l.apps[id]; isAsked {
		return app, nil
	}
	app, err := l.node.App(l.cmd.Context(), id)
	switch {
	case client.IsNotFound(err):
		l.apps[id] = nil
	case err != nil:
		return nil, err
	default:
		l.apps[id] = &app
	}
	return l.apps[id], nil
}

// Note saves asking for an application that a node has told of in another way.
func (l *Library) Note(id base.AppID, app *api.AppParams) { l.apps[id] = app }

// Remembered returns the applications that still have a program whose file is kept.
func (l *Library) Remembered() (kept []base.AppID, _ error) {
	if l.homeless != nil {
		return nil, l.homeless
	}
	ids, err := l.shelf.Apps()
	if err != nil {
		return nil, err
	}
	for _, id := range ids {
		app, err := l.LookUp(id)
		if err != nil {
			return nil, err
		}
		if l.SpecOf(id, app) != nil {
			kept = append(kept, id)
		}
	}
	return kept, nil
}

// Existing is LookUp for an application that must be there.
func (l *Library) Existing(id base.AppID) (*api.AppParams, error) {
	app, err := l.LookUp(id)
	if err == nil && app == nil {
		err = fmt.Errorf("there is no application %d", id)
	}
	return app, err
}

// SpecOf returns the file of an application, or nil. One that is damaged stops no call by signature.
func (l *Library) SpecOf(id base.AppID, app *api.AppParams) *specs.Spec {
	if app == nil {
		return nil
	}
	key := running{id, string(app.Approval)}
	if _, isAsked := l.specs[key]; !isAsked && l.homeless == nil {
		spec, err := l.shelf.Find(id, app.Approval)
		if err != nil {
			l.Warn("the file of application %d is not used: %v", id, err)
		}
		l.specs[key] = spec
	}
	return l.specs[key]
}

// Assume takes a file for an application's program until the command ends.
func (l *Library) Assume(id base.AppID, approval []byte, spec *specs.Spec) {
	l.specs[running{id, string(approval)}] = spec
}

// Keep remembers a file for an application's program.
func (l *Library) Keep(id base.AppID, approval []byte, spec *specs.Spec) error {
	if l.homeless != nil {
		return l.homeless
	}
	return l.shelf.Keep(id, approval, spec)
}

// Installed notes that an application has got a program from a final call. Its file, if one was given for that
// program, then stays its own whatever is given for others.
func (l *Library) Installed(id base.AppID, call *txn.Call) {
	spec := l.SpecOf(call.App, &api.AppParams{Approval: call.Approval})
	if spec == nil {
		return
	}
	now, err := l.node.App(l.cmd.Context(), id)
	if err != nil || !bytes.Equal(now.Approval, call.Approval) { // The call may be an old one that was sent again.
		return
	}
	err = l.Keep(id, call.Approval, spec)
	if err != nil {
		l.Warn("the file is not remembered: %v", err)
	}
	l.Give(id, spec)
}

// Give hands a file to a node in developer mode, for its terminal and its explorer.
func (l *Library) Give(id base.AppID, spec *specs.Spec) {
	err := l.node.GiveSpec(l.cmd.Context(), id, spec.File)
	if err != nil {
		l.Warn("the node was not given the file: %v", err)
	}
}

// NameOf returns a contract's name, or "".
func NameOf(spec *specs.Spec) string {
	if spec == nil {
		return ""
	}
	return textfile.Printable(spec.Name)
}

// Titled returns such as "application 1001 (Guests)".
func Titled(id base.AppID, name string) string {
	title := fmt.Sprint("application ", id)
	if id == 0 {
		title = "the new application"
	}
	if name != "" {
		title += " (" + name + ")"
	}
	return title
}
