package serve

import (
	"cmp"
	"net/http"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// MaxPage is the most items in one page of a list, and the default.
const MaxPage = 1000

// PageLimit reads the parameter that says how many items a page may have.
func PageLimit(r *http.Request) (int, error) {
	limit, err := web.QueryValue(r, "limit", 0, web.ParseNumber[uint64])
	return int(min(cmp.Or(limit, MaxPage), MaxPage)), err
}

// PathAsset parses the route's {asset}.
func PathAsset(r *http.Request) (base.AssetID, error) {
	return web.PathValue(r, "asset", web.ParseNumber[base.AssetID])
}

// Asset is an asset as algod and the indexer tell it. Only the indexer has the last two fields.
type Asset struct {
	ID      base.AssetID `json:"index"`
	Params  AssetParams  `json:"params"`
	Created base.Round   `json:"created-at-round,omitzero"`
	Deleted *bool        `json:"deleted,omitempty"`
}

// AssetParams has each text twice, since one that is not printable is given only in base64.
type AssetParams struct {
	Creator       base.Address `json:"creator"`
	Total         base.Units   `json:"total"`
	Decimals      uint32       `json:"decimals"`
	DefaultFrozen bool         `json:"default-frozen"`
	Name          string       `json:"name,omitempty"`
	NameBytes     []byte       `json:"name-b64,omitempty"`
	Unit          string       `json:"unit-name,omitempty"`
	UnitBytes     []byte       `json:"unit-name-b64,omitempty"`
	URL           string       `json:"url,omitempty"`
	URLBytes      []byte       `json:"url-b64,omitempty"`
	MetadataHash  []byte       `json:"metadata-hash,omitempty"`
	Manager       base.Address `json:"manager,omitzero"`
	Reserve       base.Address `json:"reserve,omitzero"`
	Freeze        base.Address `json:"freeze,omitzero"`
	Clawback      base.Address `json:"clawback,omitzero"`
}

// ParamsOf describes an asset.
func ParamsOf(a *money.Asset) AssetParams {
	p := AssetParams{
		a.Creator, a.Total, a.Decimals, a.DefaultFrozen,
		Printable(a.Name), []byte(a.Name), Printable(a.UnitName), []byte(a.UnitName), Printable(a.URL), []byte(a.URL),
		nil, a.Manager, a.Reserve, a.Freeze, a.Clawback,
	}
	if hash := a.MetadataHash; hash != [32]byte{} {
		p.MetadataHash = hash[:]
	}
	return p
}

// Printable returns a stranger's text if it is UTF-8 and all of it shows, and otherwise nothing.
func Printable(text string) string {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return ""
	}
	return text
}

// Holding is a holding as algod and the indexer tell it. Only the indexer has the last field.
type Holding struct {
	Amount  base.Units   `json:"amount"`
	Asset   base.AssetID `json:"asset-id"`
	Frozen  bool         `json:"is-frozen"`
	Deleted *bool        `json:"deleted,omitempty"`
}

// HoldingOf describes a holding.
func HoldingOf(id base.AssetID, h money.Holding) Holding {
	return Holding{Amount: h.Amount, Asset: id, Frozen: h.Frozen}
}
