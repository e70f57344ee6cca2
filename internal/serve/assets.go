package serve

import (
	"net/http"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// MaxPage is the most items in one page of a list, and the default.
const MaxPage = 1000

// PageLimit reads the parameter that says how many items a page may have.
func PageLimit(r *http.Request) (int, error) {
	limit, err := web.QueryValue(r, "limit", MaxPage, web.ParsePositive[uint64])
	return int(min(limit, MaxPage)), err
}

// PathAsset parses the route's {asset}.
func PathAsset(r *http.Request) (base.AssetID, error) {
	return web.PathValue(r, "asset", web.ParseNumber[base.AssetID])
}

// ParamsOf describes an asset.
func ParamsOf(a *money.Asset) api.AssetParams {
	hash := a.MetadataHash
	return api.AssetParams{
		Creator:       a.Creator,
		Total:         a.Total,
		Decimals:      a.Decimals,
		DefaultFrozen: a.DefaultFrozen,
		Name:          Printable(a.Name),
		NameBytes:     []byte(a.Name),
		Unit:          Printable(a.UnitName),
		UnitBytes:     []byte(a.UnitName),
		URL:           Printable(a.URL),
		URLBytes:      []byte(a.URL),
		MetadataHash:  api.Present(hash[:]),
		Manager:       a.Manager,
		Reserve:       a.Reserve,
		Freeze:        a.Freeze,
		Clawback:      a.Clawback,
	}
}

// Printable returns a stranger's text if it is UTF-8 and all of it shows, and otherwise nothing.
func Printable(text string) string {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return ""
	}
	return text
}

// HoldingOf describes a holding.
func HoldingOf(id base.AssetID, h money.Holding) api.Holding {
	return api.Holding{Amount: h.Amount, Asset: id, Frozen: h.Frozen}
}
