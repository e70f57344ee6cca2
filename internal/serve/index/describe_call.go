package index

import (
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/serve"
)

func describeCall(t *txn.Transaction) *api.IndexedCall {
	c := t.Call
	out := &api.IndexedCall{
		App:           c.App,
		OnCompletion:  c.OnCompletion.String(),
		Args:          api.Listed(c.Args),
		Accounts:      api.Listed(c.Accounts),
		Apps:          api.Listed(c.Apps),
		Assets:        api.Listed(c.Assets),
		Approval:      c.Approval,
		Clear:         c.Clear,
		GlobalSchema:  serve.SchemaOf(c.GlobalSchema),
		LocalSchema:   serve.SchemaOf(c.LocalSchema),
		ExtraPages:    c.ExtraPages,
		RejectVersion: c.RejectVersion,
	}
	for _, box := range c.Boxes {
		ref := api.BoxRef{Name: api.Listed(box.Name)}
		if box.Index > 0 {
			ref.App = c.Apps[box.Index-1]
		}
		out.Boxes = append(out.Boxes, ref)
	}
	for _, r := range c.Access {
		out.Access = append(out.Access, describeResource(t, r))
	}
	return out
}

// describeResource names what an item of t's access list gives only the places of.
func describeResource(t *txn.Transaction, r txn.Resource) api.Resource {
	out := api.Resource{Address: r.Address, App: r.App, Asset: r.Asset}
	switch c := t.Call; {
	case r.IsBox():
		out.Box = &api.BoxRef{App: c.AccessedApp(r.Box.Index), Name: api.Listed(r.Box.Name)}
	case r.Holding != txn.HoldingRef{}:
		asset := c.Access[r.Holding.Asset-1].Asset
		out.Holding = &api.HoldingRef{Address: t.AccessedAccount(r.Holding.Address), Asset: asset}
	case r.Locals != txn.LocalsRef{}:
		out.Locals = &api.LocalsRef{Address: t.AccessedAccount(r.Locals.Address), App: c.AccessedApp(r.Locals.App)}
	}
	return out
}
