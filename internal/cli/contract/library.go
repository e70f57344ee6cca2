package contract

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/devnetfile"
	"github.com/allot-ledger/allot/internal/client/specs"
)

// library finds applications and their files, each once.
type library struct {
	*session.Session
	params client.Params
	shelf  specs.Shelf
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

func openLibrary(s *session.Session) (*library, error) {
	var err error
	l := &library{Session: s, apps: map[base.AppID]*api.AppParams{}, specs: map[running]*specs.Spec{}}
	l.params, err = s.Params()
	l.shelf.Network = l.params.GenesisHash
	l.shelf.Home, l.homeless = devnetfile.Home()
	return l, err
}

func (l *library) warn(format string, args ...any) {
	fmt.Fprintln(l.Cmd.ErrOrStderr(), "Warning:", textfile.Printable(fmt.Sprintf(format, args...)))
}

// lookUp returns an application as it was when it was first asked for, or nil if there is none.
func (l *library) lookUp(id base.AppID) (*api.AppParams, error) {
	if app, isAsked := l.apps[id]; isAsked {
		return app, nil
	}
	app, err := l.Node.App(l.Cmd.Context(), id)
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

// existing is lookUp for an application that must be there.
func (l *library) existing(id base.AppID) (*api.AppParams, error) {
	app, err := l.lookUp(id)
	if err == nil && app == nil {
		err = fmt.Errorf("there is no application %d", id)
	}
	return app, err
}

// specOf returns the file of an application, or nil. One that is damaged stops no call by signature.
func (l *library) specOf(id base.AppID, app *api.AppParams) *specs.Spec {
	if app == nil {
		return nil
	}
	key := running{id, string(app.Approval)}
	if _, isAsked := l.specs[key]; !isAsked && l.homeless == nil {
		spec, err := l.shelf.Find(id, app.Approval)
		if err != nil {
			l.warn("the file of application %d is not used: %v", id, err)
		}
		l.specs[key] = spec
	}
	return l.specs[key]
}

// assume takes a file for an application's program until the command ends.
func (l *library) assume(id base.AppID, approval []byte, spec *specs.Spec) {
	l.specs[running{id, string(approval)}] = spec
}

func (l *library) keep(id base.AppID, approval []byte, spec *specs.Spec) error {
	if l.homeless != nil {
		return l.homeless
	}
	return l.shelf.Keep(id, approval, spec)
}

// give hands a file to a node in developer mode, for its terminal and its explorer.
func (l *library) give(id base.AppID, spec *specs.Spec) {
	err := l.Node.GiveSpec(l.Cmd.Context(), id, spec.File)
	if err != nil {
		l.warn("the node was not given the file: %v", err)
	}
}

// nameOf returns a contract's name, or "".
func nameOf(spec *specs.Spec) string {
	if spec == nil {
		return ""
	}
	return textfile.Printable(spec.Name)
}

// titled returns such as "application 1001 (Guests)".
func titled(id base.AppID, name string) string {
	title := fmt.Sprint("application ", id)
	if id == 0 {
		title = "the new application"
	}
	if name != "" {
		title += " (" + name + ")"
	}
	return title
}
