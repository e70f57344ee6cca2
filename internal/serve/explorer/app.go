package explorer

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// maxShownBytes is how much of a box or an argument a page shows.
const maxShownBytes = 256

// readable shows a stranger's bytes in plain ASCII.
func readable(b []byte) string {
	if len(b) > maxShownBytes {
		return fmt.Sprintf("%s… (%d bytes)", avm.Bytes(b[:maxShownBytes]).Readable(), len(b))
	}
	return avm.Bytes(b).Readable()
}

// listing disassembles a program. Only a logic signature that is still pending can be malformed.
func listing(program []byte) string {
	text, err := avm.Disassemble(program)
	if err != nil {
		return "// " + err.Error()
	}
	return text
}

// callPart is what a transaction does with an application.
type callPart struct {
	App    base.AppID `json:"app,string"`
	Action string     `json:"action"`
}

func callPartOf(entry *index.Entry) *callPart {
	switch c := entry.Txn.Call; {
	case c == nil:
		return nil
	case c.App == 0:
		return &callPart{entry.App, "create"}
	default:
		return &callPart{c.App, c.OnCompletion.String()}
	}
}

// stateRow is a key with its value, which is empty if it was deleted.
type stateRow struct {
	Account party  `json:"account,omitzero"`
	Key     string `json:"key"`
	Value   string `json:"value"`
}

// effects is what a call was given and what it did.
type effects struct {
	Args    []string   `json:"args,omitempty"`
	Logs    []string   `json:"logs,omitempty"`
	Changes []stateRow `json:"changes,omitempty"`
	Inner   []row      `json:"inner,omitempty"`
	Logic   string     `json:"logic,omitempty"`
}

func (e *explorer) effects(entry *index.Entry) (out effects) {
	if l := entry.Txn.Logic; l != nil {
		out.Logic = listing(l.Program)
	}
	if entry.Txn.Call == nil {
		return out
	}
	for _, arg := range entry.Txn.Call.Args {
		out.Args = append(out.Args, readable(arg))
	}
	for _, logged := range entry.Logs {
		out.Logs = append(out.Logs, readable(logged))
	}
	for _, c := range entry.Changes {
		change := stateRow{Account: e.party(c.Account), Key: readable(c.Key)}
		if !c.Deleted {
			change.Value = c.Value.Readable()
		}
		out.Changes = append(out.Changes, change)
	}
	for part := range entry.All() {
		if part != entry {
			out.Inner = append(out.Inner, e.innerRow(entry, part))
		}
	}
	return out
}

// innerRow leads to the outermost transaction, since only that has a page.
func (e *explorer) innerRow(outer, part *index.Entry) row {
	r := e.row(part)
	r.ID, r.Inner = outer.Txn.ID, part != outer
	return r
}

type appRow struct {
	ID      base.AppID `json:"id,string"`
	Creator party      `json:"creator,omitzero"` // Zero once it is deleted.
}

type appList struct {
	List []appRow   `json:"list"`
	Next base.AppID `json:"next,string,omitzero"`
}

func (e *explorer) apps(r *http.Request) (appList, error) {
	page, final := appList{List: []appRow{}}, e.Ledger.Final()
	after, err := web.QueryValue(r, "next", 0, web.ParseNumber[base.AppID])
	if err != nil {
		return page, err
	}
	var readErr error
	err = final.Apps(nil, after, func(id base.AppID) bool {
		if len(page.List) == pageSize {
			page.Next = page.List[pageSize-1].ID
			return false
		}
		var a *avm.App
		if a, readErr = apps.AppOf(final, id); a != nil {
			page.List = append(page.List, appRow{id, e.party(a.Creator)})
		}
		return a != nil
	})
	return page, cmp.Or(err, readErr)
}

func stateRows(final *ledger.State, s avm.Store) ([]stateRow, error) {
	values, err := apps.ValuesOf(final, s)
	rows := []stateRow{}
	for key, v := range values.All() {
		rows = append(rows, stateRow{Key: readable(key), Value: v.Readable()})
	}
	return rows, err
}

type localState struct {
	App   base.AppID `json:"app,string"`
	State []stateRow `json:"state"`
}

// localStates returns the first page of an account's.
func localStates(final *ledger.State, account base.Address) (list []localState, err error) {
	var readErr error
	err = final.OptedIn(account, 0, func(id base.AppID) bool {
		l := localState{App: id}
		l.State, readErr = stateRows(final, avm.Store{App: id, Local: true, Account: account})
		list = append(list, l)
		return readErr == nil && len(list) < pageSize
	})
	return list, cmp.Or(err, readErr)
}

type app struct {
	appRow
	history
	Account   party      `json:"account"`
	Balance   coins      `json:"balance"`
	Updates   uint64     `json:"updates"`
	Approval  string     `json:"approval,omitempty"`
	Clear     string     `json:"clear,omitempty"`
	Global    []stateRow `json:"global"`
	Boxes     []stateRow `json:"boxes"`
	NextBoxes string     `json:"next_boxes,omitempty"`
}

func (e *explorer) app(r *http.Request) (page app, err error) {
	final := e.Ledger.Final()
	id, idErr := serve.PathApp(r)
	boxesAfter, boxesErr := web.QueryValue(r, "boxes", nil, hex.DecodeString)
	after, afterErr := web.QueryValue(r, "next", nil, index.ParsePlace)
	if err := cmp.Or(idErr, boxesErr, afterErr); err != nil {
		return page, err
	}
	a, err := apps.AppOf(final, id)
	if err != nil {
		return page, err
	}
	account, err := final.Account(txn.AppAddress(id))
	if err != nil {
		return page, err
	}
	global, err := stateRows(final, avm.Store{App: id})
	if err != nil {
		return page, err
	}
	boxes, more, err := (&serve.BoxQuery{After: boxesAfter, Limit: pageSize, Values: true}).Page(final, id)
	if err != nil {
		return page, err
	}
	page = app{
		appRow:  appRow{ID: id},
		Account: e.party(txn.AppAddress(id)),
		Balance: coins(account.Balance),
		Global:  global,
		Boxes:   []stateRow{},
	}
	for _, b := range boxes {
		page.Boxes = append(page.Boxes, stateRow{Key: readable(b.Name), Value: readable(b.Value)})
	}
	if more != "" {
		page.NextBoxes = hex.EncodeToString(boxes[len(boxes)-1].Name)
	}
	if a != nil {
		page.Creator, page.Updates = e.party(a.Creator), a.Updates
		page.Approval, page.Clear = listing(a.Approval), listing(a.Clear)
	}
	if id != 0 {
		query := index.Query{App: id, MaxRound: final.Round(), After: after}
		page.history, err = e.history(r.Context(), query, func(part *index.Entry) bool { return part.AppID() == id })
	}
	if err == nil && a == nil && len(page.History)+len(boxes) == 0 {
		err = e.absent(fmt.Sprint("application ", id), final.Round())
	}
	return page, err
}
