package explorer

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// call is what a call of an application was given, and what it did besides moving money.
type call struct {
	Args    []datum  `json:"args,omitempty"`
	Logs    []datum  `json:"logs,omitempty"`
	Changes []change `json:"changes,omitempty"`
	// MayLackBoxes says that an earlier release may have stored it, which kept no changes of boxes.
	MayLackBoxes bool `json:"may_lack_boxes,omitempty"`
}

// change is what became of a key or a box.
type change struct {
	stateRow
	App *appRef `json:"app"`
	// Account is whose local state it is in.
	Account party `json:"account,omitzero"`
	IsBox   bool  `json:"box,omitempty"`
	Created bool  `json:"created,omitempty"`
	Deleted bool  `json:"deleted,omitempty"`
}

// call returns nil for any other transaction. Its changes include those of the calls under it, but the ledger tells
// those of boxes only for a client's transaction as a whole.
func (v *view) call(p *part) *call {
	if p.Txn.Call == nil {
		return nil
	}
	out, named := new(call), accountsNamedBy(p)
	for _, arg := range p.Txn.Call.Args {
		out.Args = append(out.Args, v.bytes(arg, named...))
	}
	for _, logged := range p.Logs {
		out.Logs = append(out.Logs, v.bytes(logged, named...))
	}
	for entry := range p.All() {
		for _, c := range entry.Changes {
			changed := change{App: v.appRef(entry.AppID()), Account: v.party(c.Account), Deleted: c.Deleted}
			changed.Key = v.bytes(c.Key, named...)
			if !c.Deleted {
				changed.Value = v.value(c.Value, named...)
			}
			out.Changes = append(out.Changes, changed)
		}
	}
	for i := range p.Boxes {
		out.Changes = append(out.Changes, v.boxChange(&p.Boxes[i], named))
	}
	if p.Round > 0 && len(p.outer.Boxes) == 0 {
		header, err := v.Ledger.Store().Header(p.Round)
		v.check(err)
		out.MayLackBoxes = !header.HasEffects()
	}
	return out
}

func (v *view) boxChange(box *avm.BoxChange, named []base.Address) change {
	c := change{App: v.appRef(box.App), IsBox: true, Created: box.Created, Deleted: box.Deleted}
	c.Key = v.bytes(box.Name, named...)
	if len(box.Start) < int(box.Size) {
		c.Value = startOfBytes(box.Start, int(box.Size))
	} else if !box.Deleted {
		c.Value = v.bytes(box.Start, named...)
	}
	return c
}

// accountsNamedBy returns those that a call was sent by, or may touch.
func accountsNamedBy(p *part) []base.Address {
	named := slices.Concat([]base.Address{p.outer.Txn.Sender, p.Txn.Sender}, p.Txn.Call.Accounts)
	for i := range p.Txn.Call.Access {
		named = append(named, p.Txn.Call.Access[i].Address)
	}
	return named
}
