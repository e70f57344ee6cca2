package txn

import (
	"fmt"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
)

// Limits on what the decoder takes of a call. The rules of applications are tighter.
const (
	maxCallItems = 32
	// MaxProgramBytes bounds each program and each argument.
	MaxProgramBytes = 16 << 10
	maxBoxNameBytes = 255
)

// OnCompletion is what a call does besides running a program.
type OnCompletion uint64

// The actions.
const (
	NoOp OnCompletion = iota
	OptIn
	CloseOut
	ClearState
	UpdateApplication
	DeleteApplication
)

var completionNames = [...]string{"noop", "optin", "closeout", "clear", "update", "delete"}

// String returns the name that Algorand's indexer uses.
func (o OnCompletion) String() string {
	if o > DeleteApplication {
		return fmt.Sprintf("action %d", uint64(o))
	}
	return completionNames[o]
}

// Call calls an application, or creates one if App is 0.
type Call struct {
	App                       base.AppID
	OnCompletion              OnCompletion
	Args                      [][]byte
	Approval, Clear           []byte
	GlobalSchema, LocalSchema Schema
	ExtraPages                uint32
	RejectVersion             uint64

	// What the programs may touch: either these four lists, or Access.
	Accounts []base.Address
	Apps     []base.AppID
	Assets   []base.AssetID
	Boxes    []BoxRef
	Access   []Resource
}

// Schema is how many values of each type an application's state may hold.
type Schema struct{ Uints, Bytes uint64 }

// BoxRef names a box. Index counts from 1 in Apps, or in Access, and 0 is the called application.
type BoxRef struct {
	Index uint64
	Name  []byte
}

// Resource is an item of an access list. At most one field ought to be set, and none makes an empty box reference.
type Resource struct {
	Address base.Address
	Asset   base.AssetID
	App     base.AppID
	Holding HoldingRef
	Locals  LocalsRef
	Box     BoxRef
}

// HoldingRef names a holding by places in the access list, from 1. An Address of 0 is the sender.
type HoldingRef struct{ Address, Asset uint64 }

// LocalsRef names local state as HoldingRef does. An App of 0 is the called application.
type LocalsRef struct{ Address, App uint64 }

const (
	keyAccess        = "\xa2al"
	keyArgs          = "\xa4apaa"
	keyOnCompletion  = "\xa4apan"
	keyApproval      = "\xa4apap"
	keyAssets        = "\xa4apas"
	keyAccounts      = "\xa4apat"
	keyBoxes         = "\xa4apbx"
	keyExtraPages    = "\xa4apep"
	keyApps          = "\xa4apfa"
	keyGlobalSchema  = "\xa4apgs"
	keyApp           = "\xa4apid"
	keyLocalSchema   = "\xa4apls"
	keyRejectVersion = "\xa4aprv"
	keyClear         = "\xa4apsu"

	keySchemaBytes = "\xa3nbs"
	keySchemaUints = "\xa3nui"
	keyBoxIndex    = "\xa1i"
	keyBoxName     = "\xa1n"

	keyRefBox     = "\xa1b"
	keyRefAddress = "\xa1d"
	keyRefHolding = "\xa1h"
	keyRefLocals  = "\xa1l"
	keyRefApp     = "\xa1p"
	keyRefAsset   = "\xa1s"
)

// callFields reads those from apas to apsu, between which no other type has one.
func (r *reader) callFields(c *Call) {
	c.Assets = readList(r, keyAssets, maxCallItems, func() base.AssetID {
		return base.AssetID(r.numberItem(keyAssets))
	})
	c.Accounts = readList(r, keyAccounts, maxCallItems, func() base.Address { return r.addressItem(keyAccounts) })
	c.Boxes = readList(r, keyBoxes, maxCallItems, func() BoxRef { return r.box(r.beginMap(keyBoxes)) })
	c.ExtraPages = r.number32(keyExtraPages)
	c.Apps = readList(r, keyApps, maxCallItems, func() base.AppID { return base.AppID(r.numberItem(keyApps)) })
	c.GlobalSchema.Bytes, c.GlobalSchema.Uints = r.pair(keyGlobalSchema, keySchemaBytes, keySchemaUints)
	c.App = base.AppID(r.number(keyApp))
	c.LocalSchema.Bytes, c.LocalSchema.Uints = r.pair(keyLocalSchema, keySchemaBytes, keySchemaUints)
	c.RejectVersion = r.number(keyRejectVersion)
	c.Clear = r.blob(keyClear, MaxProgramBytes)
}

func (w *mapWriter) callFields(c *Call) {
	writeList(w, keyAssets, c.Assets, func(b []byte, id base.AssetID) []byte {
		return msgp.AppendUint64(b, uint64(id))
	})
	writeList(w, keyAccounts, c.Accounts, func(b []byte, a base.Address) []byte { return msgp.AppendBytes(b, a[:]) })
	writeList(w, keyBoxes, c.Boxes, appendBox)
	w.number(keyExtraPages, uint64(c.ExtraPages))
	writeList(w, keyApps, c.Apps, func(b []byte, id base.AppID) []byte { return msgp.AppendUint64(b, uint64(id)) })
	w.pair(keyGlobalSchema, keySchemaBytes, keySchemaUints, c.GlobalSchema.Bytes, c.GlobalSchema.Uints)
	w.number(keyApp, uint64(c.App))
	w.pair(keyLocalSchema, keySchemaBytes, keySchemaUints, c.LocalSchema.Bytes, c.LocalSchema.Uints)
	w.number(keyRejectVersion, c.RejectVersion)
	w.blob(keyClear, c.Clear)
}

// box reads the fields of a map that has begun.
func (r *reader) box(outer uint32) BoxRef {
	box := BoxRef{r.number(keyBoxIndex), r.blob(keyBoxName, maxBoxNameBytes)}
	r.endMap(outer, boxKeys)
	return box
}

func appendBox(b []byte, box BoxRef) []byte {
	w := beginMap(b)
	w.number(keyBoxIndex, box.Index)
	w.blob(keyBoxName, box.Name)
	return w.end()
}

func (r *reader) resource() (x Resource) {
	outer := r.beginMap(keyAccess)
	if r.has(keyRefBox) {
		x.Box = r.box(r.beginFilled(keyRefBox))
	}
	r.array(keyRefAddress, x.Address[:])
	x.Holding.Address, x.Holding.Asset = r.pair(keyRefHolding, keyRefAddress, keyRefAsset)
	x.Locals.Address, x.Locals.App = r.pair(keyRefLocals, keyRefAddress, keyRefApp)
	x.App, x.Asset = base.AppID(r.number(keyRefApp)), base.AssetID(r.number(keyRefAsset))
	r.endMap(outer, resourceKeys)
	return x
}

func appendResource(b []byte, x Resource) []byte {
	w := beginMap(b)
	if x.Box.Index != 0 || len(x.Box.Name) > 0 {
		w.b = appendBox(w.key(keyRefBox), x.Box)
	}
	w.array(keyRefAddress, x.Address[:])
	w.pair(keyRefHolding, keyRefAddress, keyRefAsset, x.Holding.Address, x.Holding.Asset)
	w.pair(keyRefLocals, keyRefAddress, keyRefApp, x.Locals.Address, x.Locals.App)
	w.number(keyRefApp, uint64(x.App))
	w.number(keyRefAsset, uint64(x.Asset))
	return w.end()
}
