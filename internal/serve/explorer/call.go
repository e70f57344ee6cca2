package explorer

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// call is what a call of an application was given, and what it did besides moving money.
type call struct {
	Contract *contractRef `json:"contract,omitempty"`
	// Method is set if the contract's file accounts for all of the arguments, which then have its names and types.
	Method string  `json:"method,omitempty"`
	Args   []datum `json:"args,omitempty"`
	Result datum   `json:"result,omitzero"`
	// Logs leaves out the one that holds the result.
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
	out, named := &call{Contract: v.contractRef(p.AppID())}, accountsNamedBy(p)
	logs := p.Logs
	if called, isRead := v.contractFor(p.AppID(), p.Txn.Call.Args...).ReadCall(&p.Txn.Transaction); isRead {
		logs = v.addMethod(out, called, logs)
	} else {
		for _, arg := range p.Txn.Call.Args {
			out.Args = append(out.Args, v.bytes(arg, named...))
		}
	}
	for _, logged := range logs {
		out.Logs = append(out.Logs, v.logged(p.AppID(), logged, named))
	}
	for entry := range p.All() {
		for _, c := range entry.Changes {
			changed := change{App: v.appRef(entry.AppID()), Account: v.party(c.Account), Deleted: c.Deleted}
			where := slotIn(avm.Store{App: entry.AppID(), Local: c.Local}, c.Key)
			if c.Deleted {
				changed.Key = v.keyOnly(where, named...)
			} else {
				changed.stateRow = v.stateRow(where, c.Value, named...)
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

// addMethod adds the arguments and the result of a method, and returns the other logs.
func (v *view) addMethod(out *call, called arc56.Call, logs [][]byte) (others [][]byte) {
	out.Method = typedText(called.Method.Usage())
	for _, arg := range called.Args {
		described := v.typed(arg.Value)
		described.Name = visible(arg.Name)
		out.Args = append(out.Args, described)
	}
	result, others, _ := called.Method.Result(logs) // If the last log is no result, it shows as a log.
	if !result.IsZero() {
		out.Result = v.typed(result)
	}
	return others
}

func (v *view) logged(id base.AppID, entry []byte, named []base.Address) datum {
	if event, isEvent := v.contractFor(id, entry).ReadEvent(entry); isEvent {
		return datum{Text: typedText(event.Text(nil)), Type: "event"}
	}
	return v.bytes(entry, named...)
}

func (v *view) boxChange(box *avm.BoxChange, named []base.Address) change {
	c := change{App: v.appRef(box.App), IsBox: true, Created: box.Created, Deleted: box.Deleted}
	switch where := (slot{app: box.App, scope: arc56.Box, key: box.Name}); {
	case box.Deleted:
		c.Key = v.keyOnly(where, named...)
	case len(box.Start) < int(box.Size):
		c.Key, c.Value = v.keyOnly(where, named...), startOfBytes(box.Start, int(box.Size))
	default:
		c.stateRow = v.stateRow(where, avm.Bytes(box.Start), named...)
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
