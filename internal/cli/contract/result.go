package contract

import (
	"cmp"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/appread"
	"github.com/allot-ledger/allot/internal/cli/console"
	"github.com/allot-ledger/allot/internal/cli/describe"
	"github.com/allot-ledger/allot/internal/cli/session"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/appcall"
)

type callResult struct {
	App      base.AppID   `json:"app"`
	Account  base.Address `json:"app_account"`
	Name     string       `json:"name,omitempty"`
	Action   string       `json:"action"`
	ReadOnly bool         `json:"read_only,omitempty"`
	// WouldChange says that a read-only method is not: if it were sent, it would change state or move money.
	WouldChange bool `json:"would_change,omitempty"`
	appread.Result
	Room     *size       `json:"room,omitempty"`
	Deposit  *deposit    `json:"min_balance,omitempty"`
	Carriers int         `json:"added_calls,omitempty"`
	Fee      base.Amount `json:"fee"`
	ID       txn.ID      `json:"txid,omitzero"`
	Round    base.Round  `json:"round,omitzero"`
	// Movements are those of the payments that are its arguments, and then its own.
	Movements []client.Movement `json:"movements,omitempty"`
	Trace     []appread.Step    `json:"trace,omitempty"`

	call *txn.Call
}

// deposit is the sender's minimum balance around a call that has changed it.
type deposit struct {
	Before base.Amount `json:"before"`
	After  base.Amount `json:"after"`
}

func (d deposit) String() string {
	change, verb := d.After-d.Before, "held"
	if d.After < d.Before {
		change, verb = d.Before-d.After, "freed"
	}
	return fmt.Sprintf("%s is %s: the sender's minimum balance is %s", change.Coins(), verb, d.After.Coins())
}

func (c *caller) complete(r *callResult, plan *appcall.Plan) {
	r.Account, r.Action = txn.AppAddress(r.App), r.call.OnCompletion.String()
	r.Name, r.Carriers, r.Trace = appread.NameOf(cmp.Or(c.installs, c.spec)), plan.Carriers, c.steps
	if !r.ReadOnly {
		r.Fee = plan.Fee()
	}
	if r.call.Resizes() {
		r.Room = &size{r.call.GlobalSchema.Uints, r.call.GlobalSchema.Bytes, r.call.ExtraPages}
	}
	if r.WouldChange {
		c.library.Warn("the file calls this method read-only, but it would change state or move money. " +
			"None of that has happened: add --send for it to")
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
		console.Row(out, "Account", r.Account.String())
	}
	if r.call.OnCompletion != txn.NoOp && r.call.OnCompletion != txn.UpdateApplication {
		console.Row(out, "Action", r.Action)
	}
	r.Print(out)
	for _, m := range r.Movements {
		if m.Kind != movement.Fee || m.Inner != 0 {
			console.Row(out, "Moved", describe.Movement(&m, label, spell))
		}
	}
	if r.Room != nil {
		console.Row(out, "Room", r.Room.String())
	}
	if r.Deposit != nil {
		console.Row(out, "Deposit", r.Deposit.String())
	}
	console.Row(out, "Added", appread.CarriersText(r.Carriers))
	if r.ReadOnly {
		console.Row(out, "Fee", "none: the method is read-only, so nothing was sent")
	} else {
		console.Row(out, "Fee", r.Fee.Coins())
	}
	if r.Round != 0 {
		console.Row(out, "ID", r.ID.String())
		console.Row(out, "Final in", fmt.Sprint("round ", r.Round))
	}
}
