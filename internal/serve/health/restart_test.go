package health

import (
	"fmt"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
)

func TestAnOperatorIsToldWhenTheirFormerKeyCannotSignARestart(t *testing.T) {
	own, signed, other := base.Address{1}, base.Address{2}, base.Address{3}
	r := Restart{Staying: []Signer{{Address: own, Name: "acme"}, {Address: signed, Signed: true}, {Address: other}}}
	keys := []Key{{Account: own, State: Retiring}, {Account: signed, State: Pledged}}
	if warnings := r.Warnings(keys); warnings != nil {
		t.Errorf("without consent: %q", warnings)
	}
	r.Consent = true
	if warnings := r.Warnings(keys); len(warnings) != 1 || !strings.Contains(warnings[0], "for acme") {
		t.Errorf("with consent: %q", warnings)
	}
}

func TestTheCommandToEvictHoldsOnlyAPlainName(t *testing.T) {
	address := base.Address{1}
	for name, want := range map[string]string{"delta": "delta", "a; rm -r ~": address.String(), "--yes": address.String(), "": address.String(), "twin": address.String()} {
		voters := []Voter{{Address: address, Name: name, Stake: 25, Silent: true}, {Address: base.Address{2}, Name: "twin", Stake: 65}, {Stake: 10, Name: "small", Silent: true}}
		s := Status{Outlook: NewOutlook(0.69, 100, voters)}
		s.ToEvict = s.Outlook.BeyondCap()
		if advice := fmt.Sprint(s.AdviseEviction()); !strings.HasSuffix(advice, "each run `allot voting evict "+want+"`.]") {
			t.Errorf("%q: %s", name, advice)
		}
	}
}
