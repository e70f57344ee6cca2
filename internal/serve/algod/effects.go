package algod

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/serve"
)

// outcome describes a transaction that is pending, confirmed or simulated.
func (f format) outcome(t avm.Txn) api.Outcome {
	global, locals := serve.DeltasOf(t.Changes)
	dropZeros(global)
	for _, l := range locals {
		dropZeros(l.Delta)
	}
	return api.Outcome{
		Txn:          f.verbatim(t.Signed),
		Closing:      t.Closing,
		AssetClosing: t.AssetClosing,
		CreatedAsset: t.Asset,
		CreatedApp:   t.App,
		Global:       global,
		Locals:       locals,
		Logs:         api.Each(t.Logs, api.Listed),
		Inner:        api.Each(t.Inner, f.outcome),
	}
}

// dropZeros leaves out each uint that is 0, as algod does and the indexer does not.
func dropZeros(deltas []api.Delta) {
	for i := range deltas {
		if *deltas[i].Value.Uint == 0 {
			deltas[i].Value.Uint = nil
		}
	}
}

// describeApplied describes a transaction with what it did, as a block has it.
func describeApplied(t avm.Txn) api.Signed {
	s := api.SignedOf(t.Signed)
	s.Closing, s.AssetClosing = t.Closing, t.AssetClosing
	s.CreatedAsset, s.CreatedApp = t.Asset, t.App
	if t.Call == nil {
		return s
	}
	global, locals := serve.DeltasOf(t.Changes)
	s.Effects.Global = changesOf(global)
	s.Effects.Locals, s.Effects.Shared = localChangesOf(&t.Transaction, locals)
	s.Effects.Logs = api.Each(t.Logs, func(entry []byte) string { return string(entry) })
	s.Effects.Inner = api.Each(t.Inner, describeApplied)
	return s
}

type changes = api.TextMap[*api.StateChange]

// changesOf returns nil if there are none, so that a call without effects has no field for them.
func changesOf(deltas []api.Delta) changes {
	if len(deltas) == 0 {
		return nil
	}
	byKey := make(changes, len(deltas))
	for _, d := range deltas {
		v := d.Value
		byKey[string(d.Key)] = &api.StateChange{Action: v.Action, Bytes: string(v.Bytes), Uint: *v.Uint}
	}
	return byKey
}

// localChangesOf names each account by its place: the sender, the call's accounts, and then the shared ones.
func localChangesOf(t *txn.Transaction, locals []api.AccountDelta) (byPlace map[uint64]changes, shared []base.Address) {
	if len(locals) == 0 {
		return nil, nil
	}
	named := append([]base.Address{t.Sender}, t.Call.Accounts...)
	for _, r := range t.Call.Access {
		named = append(named, r.Address)
	}
	byPlace = map[uint64]changes{}
	for _, l := range locals {
		place := slices.Index(named, l.Address)
		if place < 0 {
			place = len(named) + len(shared)
			shared = append(shared, l.Address)
		}
		byPlace[uint64(place)] = changesOf(l.Delta)
	}
	return byPlace, shared
}
