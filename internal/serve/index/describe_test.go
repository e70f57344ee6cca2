package index

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/serve/apitest"
)

// SDKs tell an absent field from one that is zero or empty.
func TestWhichZerosAreWritten(t *testing.T) {
	chain := apitest.NewRichChain(t)
	x := open(t, chain.Ledger)
	apitest.Background(t, x.Run)
	c := apitest.NewClient(t, x.Handler(apitest.Token, apitest.AdminToken))
	boxes := fmt.Sprintf("/v2/applications/%d/boxes", chain.App)
	for path, parts := range map[string][]string{
		"/v2/transactions": {
			`{"key":"/w==","value":{"action":2,"uint":0}}`,
			`"application-args":[]`,
			`"foreign-apps":[]`,
			`{"app":0,"name":""}`,
			`"close-amount":0`,
			`"sender-rewards":0`,
			`"non-participation":false`,
		},
		"/v2/accounts":                  {`"assets":[]`, `"created-apps":[]`, `{"bytes":"","type":2,"uint":0}`},
		"/v2/assets":                    {`"deleted":false`, `"total":0`},
		"/v2/assets?name=none":          {`"assets":[]`},
		"/v2/applications":              {`"deleted":false`},
		"/v2/blocks/1?header-only=true": {`"transactions":[]`},
		boxes:                           {`{"name":"ZW1wdHk="}`},
		boxes + "?include=values":       {`{"name":"ZW1wdHk=","value":""}`},
	} {
		w := c.Call(path, nil)
		for _, part := range parts {
			if w.Code != http.StatusOK || !strings.Contains(w.Body.String(), part) {
				t.Errorf("%s: got %d without %s", path, w.Code, part)
			}
		}
	}
	if got := c.Call("/v2/block-headers", nil).Body.String(); strings.Contains(got, `"transactions":`) {
		t.Errorf("headers have transactions: %.300s", got)
	}
}
