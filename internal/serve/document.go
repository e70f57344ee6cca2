package serve

import (
	"net/http"
	"sync"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// OpenAPI serves a port's OpenAPI document, with the schemas that it refers to. It is put together on first use.
func OpenAPI(routes []byte) web.HandlerFunc {
	document := sync.OnceValues(func() ([]byte, error) { return api.Document(routes) })
	return func(w http.ResponseWriter, _ *http.Request) error {
		text, err := document()
		if err != nil {
			return err
		}
		web.SendJSON(w, text)
		return nil
	}
}
