package client

import (
	"context"
	"encoding/json"
	"io"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
)

// DevPath begins the routes that steer a node in developer mode.
const DevPath = "/allot/v1/dev/"

// Steer makes one request to such a route, and reads its JSON.
func Steer[T any](ctx context.Context, n *Node, method, path string, body []byte) (result T, _ error) {
	err := n.request(ctx, method, path, body, func(r io.Reader) error { return json.NewDecoder(r).Decode(&result) })
	return result, err
}

// Impersonated lists the accounts whose transactions the node takes unsigned. It fails outside developer mode.
func (n *Node) Impersonated(ctx context.Context) ([]base.Address, error) {
	reply, err := Get[struct {
		Accounts []base.Address `json:"accounts"`
	}](ctx, n, DevPath+"impersonated")
	return reply.Accounts, err
}

// Impersonates reports whether an account is among those.
func (n *Node) Impersonates(ctx context.Context, account base.Address) (bool, error) {
	all, err := n.Impersonated(ctx)
	return slices.Contains(all, account), err
}
