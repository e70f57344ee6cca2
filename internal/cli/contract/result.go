package contract

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/appcall"
)

type callResult struct {
	App      base.AppID    `json:"app"`
	Account  base.Address  `json:"app_account"`
	Name     string        `json:"name,omitempty"`
	Action   string        `json:"action"`
	Method   string        `json:"method,omitempty"`
	Args     []arc56.Field `json:"args,omitempty"`
	ReadOnly bool          `json:"read_only,omitempty"`
	Return   arc56.Value   `json:"return,omitzero"`
	// Logs are the application's own, but for its result. Events are also those of the applications that it calls.
	Logs     [][]byte    `json:"logs,omitempty"`
	Events   []logEntry  `json:"events,omitempty"`
	Room     *size       `json:"room,omitempty"`
	Carriers int         `json:"added_calls,omitempty"`
	Fee      base.Amount `json:"fee"`
	ID       txn.ID      `json:"txid,omitzero"`
	Round    base.Round  `json:"round,omitzero"`
	// Movements are those of the payments that are its arguments, and then its own.
	Movements []client.Movement `json:"movements,omitempty"`
	Trace     []step            `json:"trace,omitempty"`

	call        *txn.Call
	method      *arc56.Method
	isDescribed bool
	entries     []logEntry
}

func (c *caller) complete(r *callResult, plan *appcall.Plan, outcome *api.Outcome) {
	r.Account, r.Name, r.Action = txn.AppAddress(r.App), nameOf(c.spec), r.call.OnCompletion.String()
	r.Logs, r.Carriers, r.Trace = outcome.Logs, plan.Carriers, c.steps
	if c.installs != nil {
		r.Name = nameOf(c.installs)
	}
	if !r.ReadOnly {
		r.Fee = plan.Fee()
	}
	if r.call.Resizes() {
		r.Room = &size{r.call.GlobalSchema.Uints, r.call.GlobalSchema.Bytes, r.call.ExtraPages}
	}
	if r.method != nil {
		r.Method, r.isDescribed = r.method.Signature, c.isDescribed(r.method)
		r.Args, _ = r.method.Arguments(&plan.Txns[plan.Call]) // A string that is not UTF-8 leaves them out.
		var err error
		r.Return, r.Logs, err = r.method.Result(outcome.Logs)
		if err != nil { // The call stands, so this is no failure that invites another.
			c.library.warn("%v", err)
		}
	}
	withoutResult := *outcome
	withoutResult.Logs = r.Logs
	r.entries = c.newReader(outcome).logsOf(&withoutResult, 0)
	r.entries = slices.DeleteFunc(r.entries, func(e logEntry) bool { return e.depth > 0 && e.Event == nil })
	r.Events = slices.DeleteFunc(slices.Clone(r.entries), func(e logEntry) bool { return e.Event == nil })
}

func row(out io.Writer, heading, text string) {
	if text != "" {
		fmt.Fprintf(out, "  %-9s %s\n", heading, text)
	}
}

func (r *callResult) heading() string {
	verbs, title := [2]string{"Would call", "Called"}, fmt.Sprint("application ", r.App)
	switch {
	case r.ReadOnly:
		verbs[0] = "Read"
	case r.call.App == 0 && r.Round == 0:
		return "Would deploy an application"
	case r.call.App == 0:
		verbs[1] = "Deployed"
	case r.call.OnCompletion == txn.UpdateApplication:
		verbs = [2]string{"Would update", "Updated"}
	}
	if r.Round == 0 {
		return verbs[0] + " " + title
	}
	return verbs[1] + " " + title
}

func (r *callResult) print(s *session.Session) {
	out, label, spell := s.Cmd.OutOrStdout(), s.Labeler(), s.Speller()
	fmt.Fprintln(out, r.heading())
	if r.call.App == 0 && r.Round != 0 {
		row(out, "Account", r.Account.String())
	}
	if r.isDescribed && len(r.Args) == len(r.method.Args) {
		row(out, "Method", shortened(arc56.Call{Method: r.method, Args: r.Args}.Text(label), maxCallText))
	}
	if r.call.OnCompletion != txn.NoOp && r.call.OnCompletion != txn.UpdateApplication {
		row(out, "Action", r.Action)
	}
	if r.isDescribed {
		row(out, "Returns", r.Return.Text(label))
	} else if !r.Return.IsZero() {
		asJSON, _ := json.Marshal(r.Return) // Every value has its JSON.
		row(out, "Returns", textfile.Printable(string(asJSON)))
	}
	for _, e := range r.entries {
		e.print(out, label)
	}
	for _, m := range r.Movements {
		if m.Kind != movement.Fee || m.Inner != 0 {
			row(out, "Moved", describe.Movement(&m, label, spell))
		}
	}
	if r.Room != nil {
		row(out, "Room", r.Room.String())
	}
	row(out, "Added", carriersText(r.Carriers))
	if r.ReadOnly {
		row(out, "Fee", "none: the method is read-only, so nothing was sent")
	} else {
		row(out, "Fee", r.Fee.Coins())
	}
	if r.Round != 0 {
		row(out, "ID", r.ID.String())
		row(out, "Final in", fmt.Sprint("round ", r.Round))
	}
}

func carriersText(count int) string {
	switch count {
	case 0:
		return ""
	case 1:
		return "1 empty call to the group, for its references and its budget"
	}
	return fmt.Sprintf("%d empty calls to the group, for their references and their budget", count)
}

// maxCallText is how much of a call's arguments is shown to the person who has just typed them.
const maxCallText = 400

func shortened(text string, letters int) string {
	if short := fmt.Sprintf("%.*s", letters, text); short != text {
		return short + "…"
	}
	return text
}
