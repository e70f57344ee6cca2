package dev

import (
	"net/http"

	"github.com/allot-ledger/allot/internal/serve/devmode"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// forward passes requests to the chain of the moment. One that gives way when the chain is about to close
// is put to the next, so its client notices no snapshot.
func (n *Node) forward(routes func(*chain) http.Handler) http.Handler {
	stopped := web.NewRouter(web.TokenHeader, "", "")
	stopped.Refuse(errStopped, "/{$}", "/{first}", "/{first}/")
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for {
			var again <-chan struct{}
			err := n.use(func(c *chain) error {
				if devmode.ServeYielding(c.ctx, routes(c), w, r) {
					again = c.replaced
				}
				return nil
			})
			if err != nil {
				stopped.ServeHTTP(w, r)
			}
			if again == nil {
				return
			}
			<-again
		}
	})
}
