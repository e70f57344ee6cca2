package apps

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
)

// call is an application call in hand.
type call struct {
	view   *view
	meter  *meter
	group  *avm.Group
	member int
	txn    *avm.Txn
	id     base.AppID
}

// Call takes an application through one step of its life, as member i of g asks. Its fee is paid, and it is counted.
func (r *Runner) Call(g *avm.Group, i int) error {
	t := &g.Txns[i]
	c := call{view: &r.view, meter: &r.view.meter, group: g, member: i, txn: t, id: t.Call.App}
	g.Charge(callWork)
	if t.Call.App == 0 {
		c.id = base.AppID(c.meter.draft.Counter())
		t.App = c.id
	}
	if t.Call.SetsPrograms() {
		if err := checkPrograms(g, t.Call); err != nil {
			return books.Refuse("%w", err)
		}
	}
	if t.Call.App == 0 {
		c.create()
	}
	app := c.view.App(c.id)
	switch {
	case app != nil && t.Call.RejectVersion > 0 && app.Updates >= t.Call.RejectVersion:
		return books.Refuse("app version (%d) >= reject version (%d)", app.Updates, t.Call.RejectVersion)
	case t.Call.OnCompletion == txn.ClearState:
		return c.clearState(app)
	case app == nil:
		return books.Refuse("only ClearState is supported for an application (%d) that does not exist", c.id)
	}
	if err := c.prepare(app); err != nil {
		return err
	}
	if err := c.approve(app); err != nil {
		return err
	}
	return c.complete(app)
}

func checkPrograms(g *avm.Group, c *txn.Call) error {
	if err := avm.CheckVersions(c); err != nil {
		return err
	}
	if err := g.Check(c, c.Approval); err != nil {
		return fmt.Errorf("check failed on ApprovalProgram: %w", err)
	}
	if err := g.Check(c, c.Clear); err != nil {
		return fmt.Errorf("check failed on ClearStateProgram: %w", err)
	}
	return nil
}

// locals names the sender's state in the application.
func (c *call) locals() avm.Store { return avm.Store{App: c.id, Local: true, Account: c.txn.Sender} }

// prepare does the part of the call's action that comes before the approval program.
func (c *call) prepare(app *avm.App) error {
	switch c.txn.Call.OnCompletion {
	case txn.OptIn:
		if c.view.Has(c.locals()) {
			return books.Refuse("account %s has already opted in to app %d", c.txn.Sender, c.id)
		}
		c.optIn(app.LocalSchema)
	case txn.UpdateApplication:
		if err := avm.CheckUpdate(app, c.txn.Call); err != nil {
			return books.Refuse("%w", err)
		}
	}
	return nil
}

func (c *call) approve(app *avm.App) error {
	err := c.group.Call(c.member, c.id, app.Approval, c.view)
	if err == avm.ErrRejected { //nolint:errorlint // A wrapped one is an inner call's.
		return books.Refuse("transaction rejected by ApprovalProgram")
	}
	if err != nil {
		return books.Refuse("%w", err)
	}
	return nil
}

// complete does the part that comes after it.
func (c *call) complete(app *avm.App) error {
	switch c.txn.Call.OnCompletion {
	case txn.CloseOut:
		if !c.view.Has(c.locals()) {
			return books.Refuse("account %s is not opted in to app %d", c.txn.Sender, c.id)
		}
		c.optOut(app.LocalSchema)
	case txn.UpdateApplication:
		return c.update()
	case txn.DeleteApplication:
		c.delete(app)
	}
	return nil
}

// clearState frees an account of an application, which may be gone, whatever its program says.
func (c *call) clearState(app *avm.App) error {
	if !c.view.Has(c.locals()) {
		return books.Refuse("cannot clear state: %s is not currently opted in to app %d", c.txn.Sender, c.id)
	}
	if app != nil {
		if err := c.runClear(app); err != nil {
			return err
		}
	}
	c.optOut(c.view.values(c.locals()).Schema())
	return nil
}

// runClear undoes what the program did if it fails. It refuses the call only if the program could not start.
func (c *call) runClear(app *avm.App) error {
	start := c.meter.save()
	err := c.group.Call(c.member, c.id, app.Clear, c.view)
	if err == nil {
		return nil
	}
	_, failed := errors.AsType[*avm.Failure](err)
	if !failed && !errors.Is(err, avm.ErrRejected) {
		return books.Refuse("%w", err)
	}
	c.meter.restore(&start)
	c.txn.Changes = nil
	if !c.group.IsInner() { // On Algorand, the caller of an inner one can still read its logs.
		c.txn.Logs = nil
	}
	return nil
}

// create makes the application, with its global state.
func (c *call) create() {
	asked := c.txn.Call
	app := &avm.App{
		Creator:      c.txn.Sender,
		Approval:     asked.Approval,
		Clear:        asked.Clear,
		GlobalSchema: asked.GlobalSchema,
		LocalSchema:  asked.LocalSchema,
		ExtraPages:   asked.ExtraPages,
	}
	c.meter.write(AppKey(c.id), encodeApp(app))
	c.meter.write(StoreKey(avm.Store{App: c.id}), appendSchema(nil, app.GlobalSchema))
	c.meter.write(createdKey(app.Creator, c.id), books.Listed)
	c.meter.changeUsage(c.group, app.Creator, func(u *books.Usage) {
		u.CreatedApps++
		addRoom(u, app)
	})
}

// addRoom counts an application's size toward a minimum balance, and removeRoom undoes that.
func addRoom(u *books.Usage, app *avm.App) {
	u.ExtraPages += uint64(app.ExtraPages)
	u.SchemaUints += app.GlobalSchema.Uints
	u.SchemaBytes += app.GlobalSchema.Bytes
}

func removeRoom(u *books.Usage, app *avm.App) {
	u.ExtraPages -= uint64(app.ExtraPages)
	u.SchemaUints -= app.GlobalSchema.Uints
	u.SchemaBytes -= app.GlobalSchema.Bytes
}

func (c *call) update() error {
	// The program may have changed how the application shares its boxes. The call has paid for reading it.
	app, err := AppOf(&c.meter.draft.Records, c.id)
	if err != nil {
		return err
	}
	asked := c.txn.Call
	if asked.Resizes() {
		if err := c.resize(app); err != nil {
			return err
		}
	}
	if err := asked.CheckSize(app.ExtraPages); err != nil {
		return books.Refuse("%w", err)
	}
	app.Approval, app.Clear = asked.Approval, asked.Clear
	app.Updates++
	c.meter.write(AppKey(c.id), encodeApp(app))
	return nil
}

// resize gives app the size that the call asks for, and moves its deposit to the sender.
func (c *call) resize(app *avm.App) error {
	asked, globals := c.txn.Call, avm.Store{App: c.id}
	values, err := c.view.values(globals).under(asked.GlobalSchema)
	if err != nil {
		return books.Refuse("unable to change global schema: %w", err)
	}
	c.meter.write(StoreKey(globals), values)
	c.meter.changeUsage(c.group, app.Depositor(), func(u *books.Usage) { removeRoom(u, app) })
	app.GlobalSchema, app.ExtraPages = asked.GlobalSchema, asked.ExtraPages
	app.Sponsor = c.txn.Sender
	if app.Sponsor == app.Creator {
		app.Sponsor = base.Address{}
	}
	c.meter.changeUsage(c.group, c.txn.Sender, func(u *books.Usage) { addRoom(u, app) })
	return nil
}

// delete undoes create. The application's boxes and its accounts' state outlast it.
func (c *call) delete(app *avm.App) {
	c.meter.write(AppKey(c.id), nil)
	c.meter.write(StoreKey(avm.Store{App: c.id}), nil)
	c.meter.write(createdKey(app.Creator, c.id), nil)
	sponsored := !app.Sponsor.IsZero()
	c.meter.changeUsage(c.group, app.Creator, func(u *books.Usage) {
		u.CreatedApps--
		if !sponsored {
			removeRoom(u, app)
		}
	})
	if sponsored {
		c.meter.changeUsage(c.group, app.Sponsor, func(u *books.Usage) { removeRoom(u, app) })
	}
}

func (c *call) optIn(schema txn.Schema) {
	c.meter.write(StoreKey(c.locals()), appendSchema(nil, schema))
	c.meter.write(optedInKey(c.id, c.txn.Sender), books.Listed)
	c.meter.changeUsage(c.group, c.txn.Sender, func(u *books.Usage) {
		u.Apps++
		u.SchemaUints += schema.Uints
		u.SchemaBytes += schema.Bytes
	})
}

func (c *call) optOut(schema txn.Schema) {
	c.meter.write(StoreKey(c.locals()), nil)
	c.meter.write(optedInKey(c.id, c.txn.Sender), nil)
	c.meter.changeUsage(c.group, c.txn.Sender, func(u *books.Usage) {
		u.Apps--
		u.SchemaUints -= schema.Uints
		u.SchemaBytes -= schema.Bytes
	})
}
