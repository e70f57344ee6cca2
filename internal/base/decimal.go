package base

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// CoinDecimals is how many decimal places a coin has.
const CoinDecimals = 6

// ParseDecimal reads digits with at most one point as an exact number of base units.
// Its error follows the word "amount" and the text.
func ParseDecimal(text string, decimals uint32) (Amount, error) {
	whole, fraction, _ := strings.Cut(text, ".")
	if digits := whole + fraction; digits == "" || strings.Trim(digits, "0123456789") != "" {
		return 0, errors.New("is not a plain number such as 1234.5, with a decimal point and no other mark")
	}
	fraction = strings.TrimRight(fraction, "0")
	if len(fraction) > int(decimals) {
		return 0, fmt.Errorf("is finer than one base unit, which is %s", Units(1).Decimal(decimals))
	}
	n, err := strconv.ParseUint("0"+whole+fraction+strings.Repeat("0", int(decimals)-len(fraction)), 10, 64)
	if err != nil {
		return 0, errors.New("is more money than can exist")
	}
	return Amount(n), nil
}

// ParseUnits reads an amount of an asset as it is typed in a command.
func ParseUnits(text string, decimals uint32) (Units, error) {
	n, err := ParseDecimal(text, decimals)
	if err != nil {
		return 0, fmt.Errorf("amount %.40q %w", text, err)
	}
	return Units(n), nil
}

// ParseCoins is ParseUnits for coins.
func ParseCoins(text string) (Amount, error) {
	n, err := ParseUnits(text, CoinDecimals)
	return Amount(n), err
}
