package specs

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const path = "/allot/v1/dev/applications/{app}/spec"

// maxAtOnce bounds the files that are on their way in or out.
const maxAtOnce = 4

// Shelf is a store as one ledger sees it.
type Shelf struct {
	Store  *Store
	Ledger *ledger.Ledger
}

// Contract returns what the file of an application says, or nil if there is none.
func (s Shelf) Contract(state *ledger.State, id base.AppID) (*arc56.Contract, error) {
	l, found, err := s.find(state, id)
	if !found {
		return nil, err
	}
	return s.Store.contract(l), nil
}

// ForProgram is Contract for an application whose approval program is known. It does not use the ledger.
func (s Shelf) ForProgram(id base.AppID, approval []byte) *arc56.Contract {
	l, found := s.findProgram(id, approval)
	if !found {
		return nil
	}
	return s.Store.contract(l)
}

// find returns the file that was given for an application's program. If the application is deleted,
// that is the last one that it was given on this chain.
func (s Shelf) find(state *ledger.State, id base.AppID) (_ label, found bool, _ error) {
	app, err := apps.AppOf(state, id)
	if err != nil {
		return label{}, false, err
	}
	if app != nil {
		l, found := s.findProgram(id, app.Approval)
		return l, found, nil
	}
	for _, l := range s.Store.newest(func(l label) bool { return l.app == id && l.round <= state.Round() }) {
		header, err := s.Ledger.Store().Header(l.round)
		if err != nil {
			return label{}, false, err
		}
		if header.Hash() == l.block {
			return l, true, nil
		}
	}
	return label{}, false, nil
}

// findProgram prefers an application's own file. Any other for the same program describes it as well.
func (s Shelf) findProgram(id base.AppID, approval []byte) (_ label, found bool) {
	program := base.Digest(sha256.Sum256(approval))
	labels := s.Store.newest(func(l label) bool { return l.program == program })
	if len(labels) == 0 {
		return label{}, false
	}
	return labels[max(0, slices.IndexFunc(labels, func(l label) bool { return l.app == id }))], true
}

// Register adds the routes.
func (s Shelf) Register(router *web.Router) {
	gate := web.NewGate(maxAtOnce, "contracts' files")
	router.Handle("PUT "+path, web.Send, gate.Limit(s.put))
	router.Handle("GET "+path, web.User, gate.Limit(s.get))
}

func (s Shelf) put(w http.ResponseWriter, r *http.Request) error {
	id, err := serve.PathApp(r)
	if err != nil {
		return err
	}
	content, err := io.ReadAll(http.MaxBytesReader(w, r.Body, arc56.MaxFileBytes))
	if _, isTooLarge := errors.AsType[*http.MaxBytesError](err); isTooLarge {
		return web.Errorf(http.StatusRequestEntityTooLarge, "the file has over %d bytes", arc56.MaxFileBytes)
	} else if err != nil {
		return refuse.Wrong.Errorf("reading the request: %w", err)
	}
	state := s.Ledger.Final()
	app, err := apps.AppOf(state, id)
	if err != nil {
		return err
	}
	if app == nil {
		return refuse.Missing.Errorf("application %d does not exist", id)
	}
	l := label{app: id, program: sha256.Sum256(app.Approval), round: state.Round(), block: state.Tip().Hash}
	if err := s.Store.put(l, content); err != nil {
		return err
	}
	return web.WriteJSON(w, struct{}{})
}

func (s Shelf) get(w http.ResponseWriter, r *http.Request) error {
	id, err := serve.PathApp(r)
	if err != nil {
		return err
	}
	missing := refuse.Missing.Errorf("this node was given no file for the program of application %d", id)
	l, found, err := s.find(s.Ledger.Final(), id)
	if !found {
		return cmp.Or(err, missing)
	}
	// However it was saved, JSON travels as UTF-8.
	text, err := textfile.Read(s.Store.path(l), arc56.MaxFileBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return missing
	} else if err != nil {
		return err
	}
	web.SendJSON(w, text)
	return nil
}
