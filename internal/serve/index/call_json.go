package index

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/serve"
)

type callEffectsJSON struct {
	Call       *callJSON            `json:"application-transaction,omitempty"`
	CreatedApp base.AppID           `json:"created-application-index,omitzero"`
	Global     []serve.Delta        `json:"global-state-delta,omitempty"`
	Locals     []serve.AccountDelta `json:"local-state-delta,omitempty"`
	Logs       [][]byte             `json:"logs,omitempty"`
	Inner      []transactionJSON    `json:"inner-txns,omitempty"`
}

type callJSON struct {
	App           base.AppID     `json:"application-id"`
	OnCompletion  string         `json:"on-completion"`
	Args          [][]byte       `json:"application-args"`
	Accounts      []base.Address `json:"accounts"`
	Apps          []base.AppID   `json:"foreign-apps"`
	Assets        []base.AssetID `json:"foreign-assets"`
	Boxes         []boxRefJSON   `json:"box-references,omitempty"`
	Access        []resourceJSON `json:"access,omitempty"`
	Approval      []byte         `json:"approval-program,omitempty"`
	Clear         []byte         `json:"clear-state-program,omitempty"`
	GlobalSchema  serve.Schema   `json:"global-state-schema"`
	LocalSchema   serve.Schema   `json:"local-state-schema"`
	ExtraPages    uint32         `json:"extra-program-pages,omitzero"`
	RejectVersion uint64         `json:"reject-version,omitzero"`
}

// boxRefJSON has 0 for the called application.
type boxRefJSON struct {
	App  base.AppID `json:"app"`
	Name []byte     `json:"name"`
}

type resourceJSON struct {
	Address base.Address `json:"address,omitzero"`
	App     base.AppID   `json:"application-id,omitzero"`
	Asset   base.AssetID `json:"asset-id,omitzero"`
	Box     *boxRefJSON  `json:"box,omitempty"`
	Holding *holdingRef  `json:"holding,omitempty"`
	Locals  *localsRef   `json:"local,omitempty"`
}

type holdingRef struct {
	Address base.Address `json:"address"`
	Asset   base.AssetID `json:"asset"`
}

type localsRef struct {
	Address base.Address `json:"address"`
	App     base.AppID   `json:"app"`
}

// listed returns a list that JSON writes even if it is empty.
func listed[T any](items []T) []T { return append([]T{}, items...) }

func describeCall(e *Entry) callEffectsJSON {
	c := e.Txn.Call
	out := callEffectsJSON{CreatedApp: e.App, Logs: e.Logs, Call: &callJSON{
		App: c.App, OnCompletion: c.OnCompletion.String(), Args: listed(c.Args), Accounts: listed(c.Accounts), Apps: listed(c.Apps), Assets: listed(c.Assets),
		Approval: c.Approval, Clear: c.Clear, GlobalSchema: serve.Schema(c.GlobalSchema), LocalSchema: serve.Schema(c.LocalSchema),
		ExtraPages: c.ExtraPages, RejectVersion: c.RejectVersion,
	}}
	out.Global, out.Locals = serve.DeltasOf(e.Changes)
	for _, box := range c.Boxes {
		out.Call.Boxes = append(out.Call.Boxes, boxRefJSON{append([]base.AppID{0}, c.Apps...)[box.Index], listed(box.Name)})
	}
	for _, r := range c.Access {
		item := resourceJSON{Address: r.Address, App: r.App, Asset: r.Asset}
		switch {
		case r.IsBox():
			item.Box = &boxRefJSON{c.AccessedApp(r.Box.Index), listed(r.Box.Name)}
		case r.Holding != txn.HoldingRef{}:
			item.Holding = &holdingRef{e.Txn.AccessedAccount(r.Holding.Address), c.Access[r.Holding.Asset-1].Asset}
		case r.Locals != txn.LocalsRef{}:
			item.Locals = &localsRef{e.Txn.AccessedAccount(r.Locals.Address), c.AccessedApp(r.Locals.App)}
		}
		out.Call.Access = append(out.Call.Access, item)
	}
	for _, t := range e.Inner {
		inner := describe(e.under(t))
		inner.ID, inner.Signature = txn.ID{}, nil
		out.Inner = append(out.Inner, inner)
	}
	return out
}
