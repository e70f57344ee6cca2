package appread

import (
	"cmp"
	"crypto/sha512"
	"fmt"
	"io"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client/appcall"
	"github.com/allot-ledger/allot/internal/client/specs"
	"github.com/allot-ledger/allot/internal/ledger/locate"
)

// reader reads what a group did by the files of the applications that it called.
type reader struct {
	*Library
	// The programs that the group itself sets, which the node does not have.
	created map[base.AppID]*api.AppParams
	byHash  map[string]*api.AppParams
	maps    map[mapped]*locate.Map
}

type mapped struct {
	spec *specs.Spec
	code string
}

func (l *Library) newReader(outcomes ...*api.Outcome) *reader {
	r := &reader{
		Library: l,
		created: map[base.AppID]*api.AppParams{}, byHash: map[string]*api.AppParams{}, maps: map[mapped]*locate.Map{},
	}
	for _, o := range outcomes {
		r.notePrograms(o)
	}
	return r
}

func (l *Library) readerOf(plan *appcall.Plan) *reader {
	r := l.newReader()
	for i := range plan.Result.Results {
		r.notePrograms(&plan.Result.Results[i].Outcome)
	}
	return r
}

func (r *reader) notePrograms(o *api.Outcome) {
	if t := fieldsOf(o); len(t.Approval) > 0 {
		programs, hash := &api.AppParams{Approval: t.Approval, Clear: t.Clear}, sha512.Sum512_256(t.Approval)
		r.byHash[string(hash[:])] = programs
		if o.CreatedApp != 0 {
			r.created[o.CreatedApp] = programs
		}
	}
	for i := range o.Inner {
		r.notePrograms(&o.Inner[i])
	}
}

func fieldsOf(o *api.Outcome) *api.Transaction {
	if o.Txn.Signed == nil {
		return new(api.Transaction)
	}
	return &o.Txn.Txn
}

func isCall(o *api.Outcome) bool { return fieldsOf(o).Type == txn.AppCall.String() }

// program is one that ran for a transaction.
type program struct {
	app     base.AppID // 0 if the transaction creates it.
	spec    *specs.Spec
	code    []byte
	isClear bool
}

// programOf takes the hash of the approval program that ran, if that is known.
func (r *reader) programOf(o *api.Outcome, hash []byte) program {
	t := fieldsOf(o)
	programs := cmp.Or(r.byHash[string(hash)], r.created[t.App])
	if t.App == 0 {
		programs = &api.AppParams{Approval: t.Approval, Clear: t.Clear}
	} else if programs == nil {
		programs, _ = r.LookUp(t.App) // Without it there is less to say, and nothing wrong.
	}
	p := program{app: t.App, spec: r.SpecOf(t.App, programs), isClear: t.OnCompletion == txn.ClearState}
	if programs != nil && p.isClear {
		p.code = programs.Clear
	} else if programs != nil {
		p.code = programs.Approval
	}
	return p
}

func (r *reader) mapOf(p program) *locate.Map {
	key := mapped{p.spec, string(p.code)}
	if r.maps[key] == nil {
		var values map[string][]byte
		if p.spec != nil {
			values = p.spec.Values
		}
		newMap := locate.Approval
		if p.isClear {
			newMap = locate.Clear
		}
		r.maps[key] = newMap(p.spec.Described(), values, p.code)
	}
	return r.maps[key]
}

// callText returns a call as its file reads it, or "".
func (r *reader) callText(o *api.Outcome, p program) (signature, text string) {
	f := fieldsOf(o)
	t := txn.Transaction{Sender: f.Sender, Call: &txn.Call{
		App: f.App, OnCompletion: f.OnCompletion, Args: f.Args, Apps: f.Apps, Assets: f.Assets,
		Accounts: f.Accounts,
	}}
	switch call, isRead := p.spec.Described().ReadCall(&t); {
	case isRead:
		return call.Method.Signature, textfile.Shortened(call.Text(r.label), MaxText)
	case call.Method != nil:
		return call.Method.Signature, textfile.Printable(call.Method.Name) + ", with arguments that are not its own"
	}
	return "", ""
}

// Log is something that an application has logged, with the event that it is, if it is one.
type Log struct {
	App base.AppID `json:"app"`
	*arc56.Event
	Bytes []byte `json:"bytes"`

	depth int
}

// logsOf returns what a transaction logged, and then what its inner ones did. Nothing records how they interleave.
func (r *reader) logsOf(o *api.Outcome, depth int) (entries []Log) {
	for _, logged := range o.Logs {
		p := r.programOf(o, nil)
		entry := Log{App: cmp.Or(p.app, o.CreatedApp), Bytes: logged, depth: depth}
		if event, isEvent := p.spec.Described().ReadEvent(logged); isEvent {
			entry.Event = &event
		}
		entries = append(entries, entry)
	}
	for i := range o.Inner {
		entries = append(entries, r.logsOf(&o.Inner[i], depth+1)...)
	}
	return entries
}

func (e Log) print(out io.Writer, label arc56.Label) {
	heading, text := "Log", arc56.Bytes(e.Bytes).Text(label)
	if e.Event != nil {
		heading, text = "Event", e.Text(label)
	}
	if e.depth > 0 {
		text += fmt.Sprint(", in ", Titled(e.App, ""))
	}
	console.Row(out, heading, text)
}
