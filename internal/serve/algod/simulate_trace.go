package algod

import (
	"crypto/sha512"
	"errors"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/simulate"
	"github.com/allot-ledger/allot/internal/serve"
)

func placesOf(places []int) []uint64 {
	return api.Each(places, func(place int) uint64 { return uint64(place) })
}

func describeValue(v avm.Value) api.TraceValue {
	return api.TraceValue{Type: serve.TypeOf(v), Bytes: api.Optional(v.Bytes), Uint: v.Uint}
}

func describeTrace(t *simulate.Txn) api.Trace {
	trace := api.Trace{Rollback: t.Rollback != nil, Inner: api.Each(t.Spawned[:t.Reached], describeTrace)}
	trace.LogicHash, trace.Logic = describeProgram(t.Logic)
	trace.ApprovalHash, trace.Approval = describeProgram(t.Approval)
	trace.ClearHash, trace.Clear = describeProgram(t.Clear)
	if failure, ok := errors.AsType[*avm.Failure](t.Rollback); ok {
		trace.RollbackError = validText(failure.Err)
	}
	return trace
}

func describeProgram(p *simulate.Program) (hash []byte, steps []api.TraceStep) {
	if p == nil {
		return nil, nil
	}
	sum := sha512.Sum512_256(p.Code)
	return sum[:], api.Each(p.Steps, describeStep)
}

func describeStep(s simulate.Step) api.TraceStep {
	step := api.TraceStep{PC: uint64(s.PC), Popped: uint64(s.Popped), Pushed: api.Each(s.Pushed, describeValue)}
	if s.Effects == nil {
		return step
	}
	step.Spawned = placesOf(s.Spawned)
	if s.Stored != nil {
		step.Scratch = []api.ScratchChange{{Slot: s.Slot, Value: describeValue(*s.Stored)}}
	}
	if s.Change != nil {
		step.State = []api.StateOperation{describeOperation(s.Change)}
	}
	return step
}

func describeOperation(c *simulate.Initial) api.StateOperation {
	operation := api.StateOperation{Store: "g", Operation: "d", Key: api.Listed(c.Key)}
	if c.Box {
		operation.Store = "b"
	} else if c.Local {
		operation.Store, operation.Account = "l", &c.Account
	}
	if !c.Deleted {
		operation.Operation, operation.Value = "w", new(describeValue(c.Value))
	}
	return operation
}

// describeInitial sorts the keys that programs touched by store. Accounts come in the order of their first keys.
func describeInitial(id base.AppID, keys []simulate.Initial) api.InitialApp {
	app := api.InitialApp{ID: id}
	for _, k := range keys {
		store := &app.Global
		if k.Box {
			store = &app.Boxes
		} else if k.Local {
			place := slices.IndexFunc(app.Locals, func(s api.InitialStore) bool { return *s.Account == k.Account })
			if place < 0 {
				place = len(app.Locals)
				app.Locals = append(app.Locals, api.InitialStore{Account: new(k.Account)})
			}
			store = &app.Locals[place]
		}
		store.Values = append(store.Values, api.InitialValue{Key: api.Listed(k.Key), Value: describeValue(k.Value)})
	}
	return app
}
