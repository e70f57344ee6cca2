package appread

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/client/specs"
)

// MaxText is how much of a call's arguments, or of a value among many, is shown.
const MaxText = 400

// Result is what a call was given, and what it answered.
type Result struct {
	Method string        `json:"method,omitempty"`
	Args   []arc56.Field `json:"args,omitempty"`
	Return arc56.Value   `json:"return,omitzero"`
	// Logs are the application's own, but for its result. Events are also those of the applications that it calls.
	Logs   [][]byte `json:"logs,omitempty"`
	Events []Log    `json:"events,omitempty"`

	// described is the method, if it is from a file and not just a signature.
	described *arc56.Method
	entries   []Log
	label     arc56.Label
}

// Result reads the outcome of a call. Its method, and the file that may have that, can each be nil.
func (l *Library) Result(t *txn.Transaction, spec *specs.Spec, m *arc56.Method, outcome api.Outcome) Result {
	r := Result{label: l.label}
	if m != nil {
		r.Method = m.Signature
		r.Args, _ = m.Arguments(t) // A string that is not UTF-8 leaves them out.
		var err error
		r.Return, outcome.Logs, err = m.Result(outcome.Logs)
		if err != nil { // The call stands, so this is no failure that invites another.
			l.Warn("%v", err)
		}
	}
	if spec != nil && slices.Contains(spec.Methods, m) {
		r.described = m
	}
	r.Logs, r.entries = outcome.Logs, l.newReader(&outcome).logsOf(&outcome, 0)
	r.entries = slices.DeleteFunc(r.entries, func(e Log) bool { return e.depth > 0 && e.Event == nil })
	r.Events = slices.DeleteFunc(slices.Clone(r.entries), func(e Log) bool { return e.Event == nil })
	return r
}

// Print shows it in rows.
func (r *Result) Print(out io.Writer) {
	if m := r.described; m != nil && len(r.Args) == len(m.Args) {
		console.Row(out, "Method", textfile.Shortened(arc56.Call{Method: m, Args: r.Args}.Text(r.label), MaxText))
	}
	if r.described != nil {
		console.Row(out, "Returns", r.Return.Text(r.label))
	} else if !r.Return.IsZero() {
		asJSON, _ := json.Marshal(r.Return) // Every value has its JSON.
		console.Row(out, "Returns", textfile.Printable(string(asJSON)))
	}
	for _, e := range r.entries {
		e.print(out, r.label)
	}
}

// CarriersText tells of the calls that were added to a group, or is empty.
func CarriersText(count int) string {
	switch count {
	case 0:
		return ""
	case 1:
		return "1 empty call to the group, for its references and its budget"
	}
	return fmt.Sprintf("%d empty calls to the group, for their references and their budget", count)
}
