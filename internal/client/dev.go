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

// Impersonates reports whether the node is in developer mode, and takes an account's transactions unsigned.
func (n *Node) Impersonates(ctx context.Context, account base.Address) (bool, error) {
	reply, err := Get[struct {
		Accounts []base.Address `json:"accounts"`
	}](ctx, n, DevPath+"impersonated")
	return slices.Contains(reply.Accounts, account), err
}
