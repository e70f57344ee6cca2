package serve

import (
	"bytes"
	"net/http"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// PathApp parses the route's {app}.
func PathApp(r *http.Request) (base.AppID, error) {
	return web.PathValue(r, "app", web.ParseNumber[base.AppID])
}

// App is an application as algod and the indexer tell it. Only the indexer has the last two fields.
type App struct {
	ID      base.AppID `json:"id"`
	Params  *AppParams `json:"params,omitempty"`
	Created base.Round `json:"created-at-round,omitzero"`
	Deleted *bool      `json:"deleted,omitempty"`
}

// AppParams are an application's programs and global state.
type AppParams struct {
	Creator      base.Address `json:"creator"`
	Approval     []byte       `json:"approval-program"`
	Clear        []byte       `json:"clear-state-program"`
	ExtraPages   uint32       `json:"extra-program-pages,omitzero"`
	Global       []KeyValue   `json:"global-state,omitempty"`
	GlobalSchema Schema       `json:"global-state-schema"`
	LocalSchema  Schema       `json:"local-state-schema"`
	Version      uint64       `json:"version,omitzero"`
}

// Schema is a txn.Schema.
type Schema struct {
	Uints uint64 `json:"num-uint"`
	Bytes uint64 `json:"num-byte-slice"`
}

// ValueType is 1 for a byte string and 2 for an integer. In a Delta it is 3 for a deletion.
type ValueType uint8

// The types.
const (
	TypeBytes ValueType = iota + 1
	TypeUint
	TypeDeleted
)

// TypeOf returns a value's type.
func TypeOf(v avm.Value) ValueType {
	if v.IsBytes() {
		return TypeBytes
	}
	return TypeUint
}

// KeyValue is a key of an application's state.
type KeyValue struct {
	Key   []byte `json:"key"`
	Value struct {
		Bytes []byte    `json:"bytes"`
		Type  ValueType `json:"type"`
		Uint  uint64    `json:"uint"`
	} `json:"value"`
}

func keysOf(values money.Values) (keys []KeyValue) {
	for key, v := range values.All() {
		k := KeyValue{Key: key}
		k.Value.Bytes, k.Value.Type, k.Value.Uint = avm.Bytes(v.Bytes).Bytes, TypeOf(v), v.Uint
		keys = append(keys, k)
	}
	return keys
}

// AppParamsOf describes an application, or returns nil if there is none.
func AppParamsOf(s *ledger.State, id base.AppID) (*AppParams, error) {
	a, err := money.AppOf(s, id)
	if a == nil {
		return nil, err
	}
	values, err := money.ValuesOf(s, avm.Store{App: id})
	return &AppParams{a.Creator, a.Approval, a.Clear, a.ExtraPages, keysOf(values), Schema(a.GlobalSchema), Schema(a.LocalSchema), a.Updates}, err
}

// LocalState is an application's state in an account. Only the indexer has the last field.
type LocalState struct {
	ID      base.AppID `json:"id"`
	Keys    []KeyValue `json:"key-value,omitempty"`
	Schema  Schema     `json:"schema"`
	Deleted *bool      `json:"deleted,omitempty"`
}

// LocalStateOf returns nil unless the account has opted in.
func LocalStateOf(s *ledger.State, account base.Address, id base.AppID) (*LocalState, error) {
	values, err := money.ValuesOf(s, avm.Store{App: id, Local: true, Account: account})
	if len(values) == 0 {
		return nil, err
	}
	return &LocalState{ID: id, Keys: keysOf(values), Schema: Schema(values.Schema())}, nil
}

// Delta is a call's change to a key.
type Delta struct {
	Key   []byte `json:"key"`
	Value struct {
		Action ValueType `json:"action"`
		Bytes  []byte    `json:"bytes,omitempty"`
		Uint   uint64    `json:"uint"`
	} `json:"value"`
}

// AccountDelta is a call's changes to its state in one account.
type AccountDelta struct {
	Address base.Address `json:"address"`
	Delta   []Delta      `json:"delta"`
}

// DeltasOf sorts a call's changes by store, and within each by key.
func DeltasOf(changes []avm.Change) (global []Delta, locals []AccountDelta) {
	places := map[base.Address]int{}
	for _, c := range changes {
		d := Delta{Key: avm.Bytes(c.Key).Bytes}
		if d.Value.Action, d.Value.Bytes, d.Value.Uint = TypeOf(c.Value), c.Value.Bytes, c.Value.Uint; c.Deleted {
			d.Value.Action = TypeDeleted
		}
		into := &global
		if c.Local {
			if _, listed := places[c.Account]; !listed {
				places[c.Account], locals = len(locals), append(locals, AccountDelta{Address: c.Account})
			}
			into = &locals[places[c.Account]].Delta
		}
		at, _ := slices.BinarySearchFunc(*into, d.Key, func(d Delta, key []byte) int { return bytes.Compare(d.Key, key) })
		*into = slices.Insert(*into, at, d)
	}
	return global, locals
}
