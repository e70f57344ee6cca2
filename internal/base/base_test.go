package base

import (
	"math"
	"strings"
	"testing"
)

func TestAddressErrorsNameTheCause(t *testing.T) {
	const good = "VHUUIQLIJXZPQTDGITMLMZZFS5UPNKACWQ7BRH3OAPBLBYKK64UUULAYRQ"
	if a, err := ParseAddress(good); err != nil || a.String() != good || a[0] != 0xa9 {
		t.Fatalf("got %v, %v", a, err)
	}
	for text, want := range map[string]string{
		good[:57]:         "57 characters",
		"W" + good[1:]:    "checksum",
		"VH0" + good[3:]:  "'0' at position 3",
		good[:57] + "R":   "cannot end in 'R'",
		good[:57] + "\nQ": "position 58",
	} {
		if _, err := ParseAddress(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestAmounts(t *testing.T) {
	for amount, want := range map[Amount]string{
		0: "0", 1: "0.000001", 12_500_000: "12.5", 100 * Coin: "100", math.MaxUint64: "18446744073709.551615",
	} {
		if got := amount.Coins(); got != want {
			t.Errorf("%d: got %s, want %s", amount, got, want)
		}
	}
	if _, ok := Amount(math.MaxUint64).Add(1); ok {
		t.Error("an overflow passed")
	}
	if _, ok := Amount(1).Sub(2); ok {
		t.Error("an underflow passed")
	}
}

func TestTagsSeparateHashes(t *testing.T) {
	if Hash("ab", []byte("c")) == Hash("a", []byte("bc")) {
		t.Error("a tag ran into its message")
	}
}
