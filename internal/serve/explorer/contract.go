package explorer

import (
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// What a page reads by contracts' types. Bytes beyond these limits show as they would without a file.
const (
	maxTypedValueBytes = 4 << 10
	maxTypedPageBytes  = 256 << 10
	// readersTime is for readers' own files, which may be made to be slow. It keeps a page within maxCharge.
	readersTime = maxCharge / 2
)

// maxTypedLetters is how much of a value a page shows.
const maxTypedLetters = 2000

// description is what a file says of an application. The zero one says nothing.
type description struct {
	*arc56.Contract
	// isReaders is set if the file came with the request.
	isReaders bool
}

// descriptionOf prefers the reader's own file.
func (v *view) descriptionOf(id base.AppID) description {
	d, isKnown := v.descriptions[id]
	if isKnown || id == 0 {
		return d
	}
	var err error
	if file := v.files[id]; file != nil {
		if v.readersEnd.IsZero() {
			v.readersEnd = time.Now().Add(readersTime)
		}
		d.Contract, err = readersContract(file)
		d.isReaders = true
	} else if v.Contract != nil {
		d.Contract, err = v.Contract(v.final, id)
	}
	v.check(err)
	v.descriptions[id] = d
	return d
}

// contractFor returns the one by which to read some bytes of an application, or nil.
func (v *view) contractFor(id base.AppID, parts ...[]byte) *arc56.Contract {
	d, size := v.descriptionOf(id), 0
	for _, part := range parts {
		size += len(part)
	}
	isLate := d.isReaders && time.Now().After(v.readersEnd)
	if d.Contract == nil || isLate || size > maxTypedValueBytes || v.typedBytes+size > maxTypedPageBytes {
		return nil
	}
	v.typedBytes += size
	return d.Contract
}

// contractRef says by which file a page reads an application.
type contractRef struct {
	App base.AppID `json:"app,string"`
	// From is "node" or "reader", or empty if there is no file.
	From string `json:"from,omitempty"`
	Name string `json:"name,omitempty"`
}

// contractRef returns nil for an application that is yet to be created.
func (v *view) contractRef(id base.AppID) *contractRef {
	switch d := v.descriptionOf(id); {
	case id == 0:
		return nil
	case d.Contract == nil:
		return &contractRef{App: id}
	case d.isReaders:
		return &contractRef{App: id, From: "reader", Name: visible(d.Name)}
	default:
		return &contractRef{App: id, From: "node", Name: visible(d.Name)}
	}
}

// method is one of a contract's.
type method struct {
	Usage       string `json:"usage"`
	Description string `json:"description,omitempty"`
	ReadOnly    bool   `json:"read_only,omitempty"`
}

func (v *view) methods(id base.AppID) (methods []method) {
	contract := v.descriptionOf(id).Contract
	if contract == nil {
		return nil
	}
	for _, m := range contract.Methods {
		methods = append(methods, method{
			Usage:       typedText(m.Usage()),
			Description: spelt(textfile.Shortened(m.Description, maxTypedLetters), showsInNote),
			ReadOnly:    m.ReadOnly,
		})
	}
	return methods
}

func typedText(text string) string { return visible(textfile.Shortened(text, maxTypedLetters)) }

// typed describes a value that a contract has given a type.
func (v *view) typed(value arc56.Value) datum {
	if address, isAddress := value.Address(); isAddress && !address.IsZero() {
		return datum{Account: v.party(address), Type: "address"}
	}
	return datum{Text: typedText(value.Text(nil)), Type: typedText(value.Type.Name())}
}

// slot is where an application keeps a value.
type slot struct {
	app   base.AppID
	scope arc56.Scope
	key   []byte
}

func slotIn(s avm.Store, key []byte) slot {
	if s.Local {
		return slot{app: s.App, scope: arc56.Local, key: key}
	}
	return slot{app: s.App, scope: arc56.Global, key: key}
}

// keyOnly describes a key whose value is gone, or not at hand.
func (v *view) keyOnly(s slot, named ...base.Address) datum {
	if entry, isKnown := v.contractFor(s.app, s.key).ReadKey(s.scope, s.key); isKnown {
		return datum{Name: typedText(entry.KeyText(nil))}
	}
	return v.bytes(s.key, named...)
}

// stateRow describes a key and its value, by the contract's name and type as far as they fit.
func (v *view) stateRow(s slot, value avm.Value, named ...base.Address) stateRow {
	stored := arc56.Number(value.Uint)
	if value.IsBytes() {
		stored = arc56.Bytes(value.Bytes)
	}
	entry, isKnown := v.contractFor(s.app, s.key, value.Bytes).ReadEntry(s.scope, s.key, stored)
	if !isKnown {
		return stateRow{Key: v.keyOnly(s, named...), Value: v.value(value, named...)}
	}
	row := stateRow{Key: datum{Name: typedText(entry.KeyText(nil))}}
	if kind := entry.Value.Type.Kind; kind == arc56.AVMBytes || kind == arc56.AVMUint64 {
		row.Value = v.value(value, named...)
	} else {
		row.Value = v.typed(entry.Value)
	}
	return row
}

// reading is a call as one of its contract's methods. It has only the start of a long text.
type reading struct {
	Call   string `json:"call"`
	Result string `json:"result,omitempty"`
}

// reading returns nil unless the part is such a call.
func (v *view) reading(p *part) *reading {
	if p.Txn.Call == nil {
		return nil
	}
	called, isRead := v.contractFor(p.AppID(), p.Txn.Call.Args...).ReadCall(&p.Txn.Transaction)
	if !isRead {
		return nil
	}
	result, _, _ := called.Method.Result(p.Logs) // Without one there is none to show.
	return &reading{
		Call:   visible(textfile.Shortened(called.Text(nil), listedNoteLetters)),
		Result: visible(textfile.Shortened(result.Text(nil), listedNoteLetters)),
	}
}
