package node

import (
	"errors"
	"fmt"
	"net"
	"net/http"

	"github.com/allot-ledger/allot/internal/api"
	"github.com/allot-ledger/allot/internal/index"
)

// port is one HTTP port of a node.
type port struct {
	listener net.Listener
	server   *api.Server
}

// servers are the ports on which a node answers clients.
type servers struct {
	all    []*port
	api    *port
	routes *api.Router // Of the API's port.

	// Both are nil while the index is off.
	index   *index.Index
	indexer *port
}

func (s *servers) listen(what, address string, handler http.Handler) (*port, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		if failed, ok := errors.AsType[*net.OpError](err); ok {
			err = failed.Err
		}
		return nil, fmt.Errorf("serving %s on %s: %w", what, address, err)
	}
	p := &port{listener, api.NewServer(handler)}
	s.all = append(s.all, p)
	return p, nil
}

func (n *Node) serve() {
	if x := n.servers.index; x != nil {
		n.run(func() error { return x.Run(n.ctx) })
	}
	for _, p := range n.servers.all {
		n.run(func() error {
			if err := p.server.Serve(p.listener); n.ctx.Err() == nil {
				return fmt.Errorf("serving on %s: %w", p.listener.Addr(), err)
			}
			return nil
		})
	}
}

func (s *servers) stop() {
	for _, p := range s.all {
		p.server.Stop()
		_ = p.listener.Close() // The server has closed it, if it ever served.
	}
	s.all = nil
}

// APIAddress returns the host and port that the API has bound.
func (n *Node) APIAddress() string { return n.servers.api.listener.Addr().String() }

// APIURL returns where clients reach the API.
func (n *Node) APIURL() string { return "http://" + n.APIAddress() }
