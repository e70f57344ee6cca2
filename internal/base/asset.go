package base

import (
	"strconv"
	"strings"
)

// AssetID and AppID name an asset and an application. Both come from the counter of transactions,
// so no number names two things, and 0 names none.
type (
	AssetID uint64
	AppID   uint64
)

// Units is a quantity of an asset, in its smallest units.
type Units uint64

// Decimal writes u as an exact number, given the asset's decimals.
func (u Units) Decimal(decimals uint32) string {
	digits := strconv.FormatUint(uint64(u), 10)
	digits = strings.Repeat("0", max(0, int(decimals)+1-len(digits))) + digits
	point := len(digits) - int(decimals)
	return strings.TrimSuffix(digits[:point]+"."+strings.TrimRight(digits[point:], "0"), ".")
}
