package base

import (
	"fmt"
	"math/bits"
	"strings"
)

// Amount is money in base units.
type Amount uint64

// Coin is the unit that people count in.
const Coin Amount = 1_000_000

// Add returns a+b, and false if that overflows.
func (a Amount) Add(b Amount) (Amount, bool) {
	sum, carry := bits.Add64(uint64(a), uint64(b), 0)
	return Amount(sum), carry == 0
}

// Sub returns a−b, and false if b is the greater.
func (a Amount) Sub(b Amount) (Amount, bool) { return a - b, b <= a }

// Coins writes a as an exact decimal number of coins, such as "12.5".
func (a Amount) Coins() string {
	text := fmt.Sprintf("%d.%06d", a/Coin, a%Coin)
	return strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
}
