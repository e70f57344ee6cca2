package money

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// call takes an application through one step of its life.
func (e *Evaluator) call(s *payment, c *txn.Call) error {
	r, id := &e.run, c.App
	r.group.Charge(callWork)
	if id == 0 {
		id = base.AppID(e.delta.Counter.After)
		s.outcome().App = id
	}
	if c.SetsPrograms() {
		if err := checkPrograms(s.programs, c); err != nil {
			return refuse(s, "%w", err)
		}
	}
	if c.App == 0 {
		r.setApp(s, id, &avm.App{
			Creator: s.Sender, Approval: c.Approval, Clear: c.Clear, GlobalSchema: c.GlobalSchema, LocalSchema: c.LocalSchema, ExtraPages: c.ExtraPages,
		}, true)
	}
	app, locals := r.App(id), avm.Store{App: id, Local: true, Account: s.Sender}
	switch {
	case app != nil && c.RejectVersion > 0 && app.Updates >= c.RejectVersion:
		return refuse(s, "app version (%d) >= reject version (%d)", app.Updates, c.RejectVersion)
	case c.OnCompletion == txn.ClearState:
		return e.clearState(s, app, locals)
	case app == nil:
		return refuse(s, "only ClearState is supported for an application (%d) that does not exist", id)
	case c.OnCompletion == txn.OptIn && r.Has(locals):
		return refuse(s, "account %s has already opted in to app %d", s.Sender, id)
	case c.OnCompletion == txn.OptIn:
		r.setLocals(s, locals, app.LocalSchema, true)
	case c.OnCompletion == txn.UpdateApplication:
		if err := avm.CheckUpdate(app, c); err != nil {
			return refuse(s, "%w", err)
		}
	}
	if err := s.programs.Call(s.member, id, app.Approval, r); err == avm.ErrRejected { //nolint:errorlint // A wrapped one is an inner call's.
		return refuse(s, "transaction rejected by ApprovalProgram")
	} else if err != nil {
		return refuse(s, "%w", err)
	}
	switch c.OnCompletion {
	case txn.CloseOut:
		if !r.Has(locals) {
			return refuse(s, "account %s is not opted in to app %d", s.Sender, id)
		}
		r.setLocals(s, locals, app.LocalSchema, false)
	case txn.UpdateApplication:
		if err := c.CheckSize(app.ExtraPages); err != nil {
			return refuse(s, "%w", err)
		}
		updated := *app
		updated.Approval, updated.Clear, updated.Updates = c.Approval, c.Clear, app.Updates+1
		r.write(AppKey(id), encodeApp(&updated))
	case txn.DeleteApplication:
		r.setApp(s, id, app, false)
	}
	return nil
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

// clearState frees an account of an application, whatever its program says. One that fails changes nothing else.
func (e *Evaluator) clearState(s *payment, app *avm.App, locals avm.Store) error {
	r := &e.run
	if !r.Has(locals) {
		return refuse(s, "cannot clear state: %s is not currently opted in to app %d", s.Sender, locals.App)
	}
	if app != nil {
		start := e.save()
		r.rejournal()
		err := s.programs.Call(s.member, locals.App, app.Clear, r)
		if _, failed := errors.AsType[*avm.Failure](err); failed || errors.Is(err, avm.ErrRejected) {
			e.restore(&start)
			r.rejournal()
			s.outcome().Changes = nil
			if !s.programs.IsInner() { // On Algorand, the caller of an inner one can still read its logs.
				s.outcome().Logs = nil
			}
		} else if err != nil {
			return refuse(s, "%w", err)
		}
	}
	r.setLocals(s, locals, r.values(locals).Schema(), false)
	return nil
}

func shift(count *uint64, by uint64, up bool) {
	if up {
		*count += by
	} else {
		*count -= by
	}
}

func (u *Usage) shiftSchema(s txn.Schema, up bool) {
	shift(&u.SchemaUints, s.Uints, up)
	shift(&u.SchemaBytes, s.Bytes, up)
}

// setApp creates or deletes an application with its global state. Its boxes and its accounts' state outlast it.
func (r *run) setApp(s *payment, id base.AppID, a *avm.App, exists bool) {
	r.write(AppKey(id), only(exists, encodeApp(a)))
	r.write(StoreKey(avm.Store{App: id}), only(exists, appendSchema(nil, a.GlobalSchema)))
	r.write(KindCreatedApp.Key().Address(a.Creator).Number(uint64(id)), only(exists, marked))
	r.changeUsage(s, a.Creator, func(u *Usage) {
		step(&u.CreatedApps, exists)
		shift(&u.ExtraPages, uint64(a.ExtraPages), exists)
		u.shiftSchema(a.GlobalSchema, exists)
	})
}

// setLocals opts an account in or out.
func (r *run) setLocals(s *payment, locals avm.Store, schema txn.Schema, exists bool) {
	r.write(StoreKey(locals), only(exists, appendSchema(nil, schema)))
	r.write(KindOptedIn.Key().Number(uint64(locals.App)).Address(locals.Account), only(exists, marked))
	r.changeUsage(s, locals.Account, func(u *Usage) {
		step(&u.Apps, exists)
		u.shiftSchema(schema, exists)
	})
}
