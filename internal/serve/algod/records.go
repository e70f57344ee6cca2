package algod

import (
	"cmp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/serve"
)

// In MessagePack, algod answers about an account with its ledger's own records, whose shape is not that of the JSON.

func accountRecord(a *api.Account, status serve.Participation) *api.AccountRecord {
	record := &api.AccountRecord{
		Amount:        a.Amount,
		AuthAddr:      a.AuthAddr,
		Status:        uint8(status),
		Assets:        map[base.AssetID]*api.HoldingRecord{},
		CreatedAssets: map[base.AssetID]*api.AssetRecord{},
		LocalStates:   map[base.AppID]*api.LocalStateRecord{},
		CreatedApps:   map[base.AppID]*api.AppRecord{},
		Schema:        api.SchemaRecord(a.Schema),
		ExtraPages:    a.ExtraPages,
		Boxes:         a.Boxes,
		BoxBytes:      a.BoxBytes,
	}
	if keys := a.Participation; keys != nil {
		record.VoteKey, record.SelectionKey = api.Present(keys.VoteKey), api.Present(keys.SelectionKey)
		record.VoteFirst, record.VoteLast = keys.First, keys.Last
	}
	for _, h := range a.Assets {
		record.Assets[h.Asset] = new(holdingRecord(h))
	}
	for _, asset := range a.CreatedAssets {
		record.CreatedAssets[asset.ID] = asset.Params.Record()
	}
	for _, l := range a.LocalStates {
		record.LocalStates[l.ID] = localStateRecord(&l)
	}
	for _, app := range a.CreatedApps {
		record.CreatedApps[app.ID] = cmp.Or(appRecord(app.Params), new(api.AppRecord))
	}
	return record
}

func holdingRecord(h api.Holding) api.HoldingRecord {
	return api.HoldingRecord{Amount: h.Amount, Frozen: h.Frozen}
}

func stateRecord(keys []api.KeyValue) api.TextMap[*api.ValueRecord] {
	state := make(api.TextMap[*api.ValueRecord], len(keys))
	for _, k := range keys {
		state[string(k.Key)] = &api.ValueRecord{Type: k.Value.Type, Bytes: string(k.Value.Bytes), Uint: k.Value.Uint}
	}
	return state
}

func localStateRecord(l *api.LocalState) *api.LocalStateRecord {
	if l == nil {
		return nil
	}
	return &api.LocalStateRecord{Schema: api.SchemaRecord(l.Schema), State: stateRecord(l.Keys)}
}

func appRecord(p *api.AppParams) *api.AppRecord {
	if p == nil {
		return nil
	}
	return &api.AppRecord{
		Approval:     p.Approval,
		Clear:        p.Clear,
		ExtraPages:   p.ExtraPages,
		Global:       stateRecord(p.Global),
		GlobalSchema: api.SchemaRecord(p.GlobalSchema),
		LocalSchema:  api.SchemaRecord(p.LocalSchema),
		Version:      p.Version,
		Sponsor:      p.Sponsor,

		FamilyBoxAccess: p.FamilyBoxAccess,
		ForeignBoxReads: p.ForeignBoxReads,
	}
}
