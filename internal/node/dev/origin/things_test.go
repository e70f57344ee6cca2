package origin

import (
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

func TestWhatTheLedgerCannotHoldIsRefused(t *testing.T) {
	long := api.KeyValue{Value: api.Value{Type: api.TypeBytes, Bytes: make([]byte, 255)}}
	for name, p := range map[string]api.AppParams{
		"a program":     {Approval: make([]byte, txn.MaxAppBytes+1)},
		"pages":         {ExtraPages: 256},
		"a schema":      {LocalSchema: api.Schema{Uints: 256}},
		"a value":       {GlobalSchema: api.Schema{Bytes: 1}, Global: []api.KeyValue{long}},
		"a key too far": {Global: []api.KeyValue{{}}},
	} {
		p.Creator[0] = 1
		if _, err := appOf(1, &p); err == nil {
			t.Errorf("%s was taken", name)
		}
	}
	_, assetErr := assetOf(1, &api.AssetParams{Creator: [32]byte{1}, Name: strings.Repeat("n", 33)})
	_, boxErr := boxOf(1, make([]byte, 300), nil)
	_, _, accountErr := accountOf(&api.Account{BoxBytes: 1 << 62})
	if assetErr == nil || boxErr == nil || accountErr == nil {
		t.Errorf("got %v, %v and %v", assetErr, boxErr, accountErr)
	}
}
