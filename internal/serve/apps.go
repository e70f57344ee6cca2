package serve

import (
	"bytes"
	"net/http"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// maxLookUps is how many transactions are described at once. With its inner ones, a call can take megabytes.
const maxLookUps = 64

// NewLookUps returns the gate of a route that looks a transaction up by its ID.
func NewLookUps() web.Gate { return web.NewPatientGate(maxLookUps, "look-ups of transactions") }

// PathApp parses the route's {app}.
func PathApp(r *http.Request) (base.AppID, error) {
	return web.PathValue(r, "app", web.ParseNumber[base.AppID])
}

// FirstApps returns the first IDs, at most limit, that a walk visits.
func FirstApps(limit int, walk func(visit func(base.AppID) bool) error) ([]base.AppID, error) {
	var ids []base.AppID
	err := walk(func(id base.AppID) bool {
		ids = append(ids, id)
		return len(ids) < limit
	})
	return ids, err
}

// SchemaOf describes a schema.
func SchemaOf(s txn.Schema) api.Schema { return api.Schema{Uints: s.Uints, Bytes: s.Bytes} }

// TypeOf returns a value's type.
func TypeOf(v avm.Value) api.ValueType {
	if v.IsBytes() {
		return api.TypeBytes
	}
	return api.TypeUint
}

func keysOf(values apps.Values) (keys []api.KeyValue) {
	for key, v := range values.All() {
		value := api.Value{Type: TypeOf(v), Bytes: api.Listed(v.Bytes), Uint: v.Uint}
		keys = append(keys, api.KeyValue{Key: key, Value: value})
	}
	return keys
}

// AppParamsOf describes an application, or returns nil if there is none.
func AppParamsOf(s *ledger.State, id base.AppID) (*api.AppParams, error) {
	a, err := apps.AppOf(s, id)
	if a == nil {
		return nil, err
	}
	values, err := apps.ValuesOf(s, avm.Store{App: id})
	if err != nil {
		return nil, err
	}
	return &api.AppParams{
		Creator:      a.Creator,
		Approval:     a.Approval,
		Clear:        a.Clear,
		ExtraPages:   a.ExtraPages,
		Global:       keysOf(values),
		GlobalSchema: SchemaOf(a.GlobalSchema),
		LocalSchema:  SchemaOf(a.LocalSchema),
		Version:      a.Updates,
		Sponsor:      a.Sponsor,

		FamilyBoxAccess: a.Sharing.Has(avm.FamilyAccess),
		ForeignBoxReads: a.Sharing.Has(avm.ForeignReads),
	}, nil
}

// LocalStateOf returns nil unless the account has opted in.
func LocalStateOf(s *ledger.State, account base.Address, id base.AppID) (*api.LocalState, error) {
	values, err := apps.ValuesOf(s, avm.Store{App: id, Local: true, Account: account})
	if len(values) == 0 {
		return nil, err
	}
	return &api.LocalState{ID: id, Keys: keysOf(values), Schema: SchemaOf(values.Schema())}, nil
}

// DeltasOf sorts a call's changes by store, and within each by key. Every one has a Uint, as the index wants.
func DeltasOf(changes []avm.Change) (global []api.Delta, locals []api.AccountDelta) {
	places := map[base.Address]int{}
	for _, c := range changes {
		if !c.Local {
			global = insertDelta(global, c)
			continue
		}
		place, listed := places[c.Account]
		if !listed {
			place = len(locals)
			places[c.Account] = place
			locals = append(locals, api.AccountDelta{Address: c.Account})
		}
		locals[place].Delta = insertDelta(locals[place].Delta, c)
	}
	return global, locals
}

func insertDelta(deltas []api.Delta, c avm.Change) []api.Delta {
	value := api.DeltaValue{Action: TypeOf(c.Value), Bytes: c.Value.Bytes, Uint: new(c.Value.Uint)}
	if c.Deleted {
		value.Action = api.TypeDeleted
	}
	at, _ := slices.BinarySearchFunc(deltas, c.Key, func(d api.Delta, key []byte) int {
		return bytes.Compare(d.Key, key)
	})
	return slices.Insert(deltas, at, api.Delta{Key: api.Listed(c.Key), Value: value})
}
