package client

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
)

// AppsOf fetches the applications that an account has created or opted in to, in order. Those that it has created
// come with their parameters.
func (n *Node) AppsOf(ctx context.Context, account base.Address) (all []api.UsedApp, _ error) {
	for after := base.AppID(0); ; {
		path := fmt.Sprintf("/v2/accounts/%s/applications?include=params&limit=100&next=%d", account, after)
		page, err := Get[api.AccountApps](ctx, n, path)
		if err != nil {
			return nil, err
		}
		for _, app := range page.Apps {
			if app.ID <= after {
				return nil, fmt.Errorf("%s lists applications out of order", n.url)
			}
			all, after = append(all, app), app.ID
		}
		if page.Next == "" || len(page.Apps) == 0 {
			return all, nil
		}
	}
}

// GiveSpec gives an application's ARC-56 or ARC-32 file to a node in developer mode. Any other has no use for it,
// which is no error.
func (n *Node) GiveSpec(ctx context.Context, id base.AppID, file []byte) error {
	address := fmt.Sprintf("%s/allot/v1/dev/applications/%d/spec", n.url, id)
	request, err := http.NewRequestWithContext(ctx, http.MethodPut, address, bytes.NewReader(file))
	if err != nil {
		return err
	}
	request.Header.Set(n.tokenHeader, n.token)
	request.Header.Set("Content-Type", "application/json")
	reply, err := n.http.Do(request)
	if err != nil {
		return fmt.Errorf("no answer from %s: %w", request.URL.Host, errors.Unwrap(err))
	}
	defer reply.Body.Close()
	if reply.StatusCode < http.StatusInternalServerError {
		return nil
	}
	return refusal(request.URL.Host, reply)
}
