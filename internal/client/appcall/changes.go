package appcall

import (
	"context"
	"slices"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// Changes reports whether a call that was Read would change state or move money, as far as the node tells.
func (p *Plan) Changes(ctx context.Context) bool {
	if p.Call > 0 || changes(p.Outcome()) {
		return true
	}
	// Only a trace tells what became of boxes.
	if len(p.Result.Unnamed.Boxes)+len(p.Result.Results[p.Call].Unnamed.Boxes) == 0 {
		return false
	}
	request := p.request
	request.Trace = api.TraceConfig{Enable: true, State: true}
	traced, err := p.node.SimulateWith(ctx, p.members(), request)
	return err == nil && stores(&traced.Results[p.Call].Trace)
}

// changes passes over inner calls that only answer, and over applications that are made for their budget and deleted.
func changes(o *api.Outcome) bool {
	if o.Txn.Signed == nil {
		return false
	}
	t := &o.Txn.Txn
	leavesNothing := t.App != 0 && t.OnCompletion == txn.NoOp || t.App == 0 && t.OnCompletion == txn.DeleteApplication
	return t.Type != txn.AppCall.String() || !leavesNothing || len(o.Global)+len(o.Locals) > 0 ||
		slices.ContainsFunc(o.Inner, func(inner api.Outcome) bool { return changes(&inner) })
}

func stores(t *api.Trace) bool {
	return slices.ContainsFunc(t.Approval, func(s api.TraceStep) bool { return len(s.State) > 0 }) ||
		slices.ContainsFunc(t.Inner, func(inner api.Trace) bool { return stores(&inner) })
}
