package api

import "github.com/allot-ledger/allot/internal/chain/txn"

// AssetRecordOf describes an asset's parameters, and shares their memory.
func AssetRecordOf(p *txn.AssetParams) AssetRecord {
	return AssetRecord{
		Total:         p.Total,
		Decimals:      p.Decimals,
		DefaultFrozen: p.DefaultFrozen,
		Name:          p.Name,
		Unit:          p.UnitName,
		URL:           p.URL,
		MetadataHash:  Present(p.MetadataHash[:]),
		Manager:       p.Manager,
		Reserve:       p.Reserve,
		Freeze:        p.Freeze,
		Clawback:      p.Clawback,
	}
}

// Params is the inverse of AssetRecordOf.
func (r *AssetRecord) Params() txn.AssetParams {
	params := txn.AssetParams{
		Total:         r.Total,
		Decimals:      r.Decimals,
		DefaultFrozen: r.DefaultFrozen,
		Name:          r.Name,
		UnitName:      r.Unit,
		URL:           r.URL,
		Roles:         txn.Roles{Manager: r.Manager, Reserve: r.Reserve, Freeze: r.Freeze, Clawback: r.Clawback},
	}
	copy(params.MetadataHash[:], r.MetadataHash)
	return params
}

// Record takes the texts from their bytes, which are there even if they are not printable.
func (p *AssetParams) Record() *AssetRecord {
	return &AssetRecord{
		Total:         p.Total,
		Decimals:      p.Decimals,
		DefaultFrozen: p.DefaultFrozen,
		Name:          string(p.NameBytes),
		Unit:          string(p.UnitBytes),
		URL:           string(p.URLBytes),
		MetadataHash:  Present(p.MetadataHash),
		Manager:       p.Manager,
		Reserve:       p.Reserve,
		Freeze:        p.Freeze,
		Clawback:      p.Clawback,
	}
}
