package base

import (
	"testing"
)

func TestTypedAmountsAreExact(t *testing.T) {
	for text, want := range map[string]Amount{"12.5": 12_500_000, ".000001": 1, "1.234": 1_234_000, "0": 0, "1.10000000": 1_100_000, "18446744073709.551615": 1<<64 - 1} {
		if got, err := ParseCoins(text); err != nil || got != want {
			t.Errorf("%s: %d, %v", text, got, err)
		}
	}
	for _, text := range []string{"", ".", "1,234", "1 000", "1e3", "-1", "+1", "1_0", "1.2.3", "0.0000001", "18446744073710"} {
		if got, err := ParseCoins(text); err == nil {
			t.Errorf("%q reads as %d", text, got)
		}
	}
	if got, err := ParseUnits("1.5", 19); err != nil || got != 15e18 {
		t.Errorf("with 19 decimals: %d, %v", got, err)
	}
}
