package genesis

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestAChangeHasOneSpellingAndIsCheckedAsAGenesisIs(t *testing.T) {
	for assignments, want := range map[string]string{
		"version=3,min_fee = 007": "min_fee=7 version=3 <nil>",
		"burst_rounds=0":          "burst_rounds=0 <nil>",
		"threshold=3000":          "cannot change on a running network: every certificate",
		"fee=1":                   "is no parameter; these can change: min_fee",
		"min_fee=-1":              "a whole number",
		"min_fee=1,min_fee=2":     "given twice",
		"version=2":               "version 2 already",
		"version=4":               "comes 3",
		"absence_rounds=400":      "in force already",
		"upgrade_rounds=0":        "cannot be 0",
		"vote_delay_ms=9999":      "vote_delay_ms must be from 1 to block_delay_ms",
		"block_delay_ms=500":      "block_delay_ms=500 <nil>",
		"block_delay_ms=499":      "at most to a quarter",
		"credential_wait_ms=1":    "at most to a quarter",
		"vote_delay_ms=62,credential_wait_ms=125": "at most to a quarter",
		"round_spacing_ms=1":                      "last a minute",
		"block_bytes=4299161600":                  "too large",
		"idle_interval_ms=4000000":                "at most an hour",
	} {
		change, err := NewChange(strings.Split(assignments, ",")...)
		if err == nil {
			_, err = change.Apply(LAN(Protocol2), 2)
		}
		if got := fmt.Sprintf("%s %v", change, err); !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", assignments, got, want)
		}
	}
}

func TestEveryParameterCanChangeOrSaysWhyNot(t *testing.T) {
	p := LAN(Protocol2)
	p.Pace, p.Patience = SteadyPace, Patience{64, 32}
	text, _ := json.Marshal(p)
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(text, &fields); err != nil {
		t.Fatal(err)
	}
	for name := range fields {
		if slices.Contains(Changeable(), name) == (fixed[name] != "") {
			t.Errorf("%s must be either changeable or fixed", name)
		}
	}
}

func TestNoChangePutsTheNextOneFarOff(t *testing.T) {
	frozen := LAN(Protocol2)
	frozen.UpgradeRounds, frozen.IdleInterval = 10_000_000, 60_000
	for _, c := range []struct {
		from    Params
		change  Change
		refused bool
	}{
		{LAN(Protocol2), "min_fee=18446744073709551615 round_spacing_ms=60000 upgrade_rounds=10000000", true},
		{LAN(Protocol2), "idle_interval_ms=3600000 upgrade_rounds=3000", true},
		{LAN(Protocol2), "block_delay_ms=3600000 credential_wait_ms=7200000 upgrade_rounds=2000 vote_delay_ms=3600000", true},
		{LAN(Protocol1), "block_delay_ms=3600000 vote_delay_ms=3600000", true},
		{WAN(Protocol2), "upgrade_rounds=1000000", false},
		{frozen, "upgrade_rounds=9000000", false},
		{frozen, "idle_interval_ms=70000", true},
	} {
		if _, err := c.change.Apply(c.from, firstRules[Version]); errors.Is(err, ErrSlowToUndo) != c.refused || !c.refused && err != nil {
			t.Errorf("%s: %v", c.change, err)
		}
	}
}
