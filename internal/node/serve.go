package node

import "github.com/allot-ledger/allot/internal/api"

// openServers decides what the node serves on which port.
func (n *Node) openServers() error {
	token, err := n.dir.Token()
	if err != nil {
		return err
	}
	admin, err := n.dir.AdminToken()
	if err != nil {
		return err
	}
	n.servers.routes = api.New(api.Config{Token: token, AdminToken: admin, Ledger: n.ledger, Store: n.store, Pool: n.pool, Node: n})
	n.servers.api, err = n.servers.listen("the API", n.config.API.Listen, n.servers.routes)
	return err
}
