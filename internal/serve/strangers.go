package serve

import (
	"net/http"

	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// AboutNetwork returns who may learn which network a node is on, and how far that has come.
func AboutNetwork(g *genesis.Genesis) web.Access {
	if g.Permissioned() {
		return web.User
	}
	return web.Public
}

// NotReady is the answer to a probe. Only those with the given access are told the reason, which can name rounds
// and peers.
func NotReady(router *web.Router, r *http.Request, access web.Access, reason string) error {
	if access != web.Public && !router.Knows(r) {
		reason = "this node is not ready: ask with a token to learn why"
	}
	return web.Errorf(http.StatusServiceUnavailable, "%s", reason)
}
