package client

import (
	"context"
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

// GiveSpec gives an application's ARC-56 or ARC-32 file to a node in developer mode. Any other is not even sent it,
// since it may quote the contract's source.
func (n *Node) GiveSpec(ctx context.Context, id base.AppID, file []byte) error {
	_, err := Get[struct{}](ctx, n, DevPath+"impersonated")
	if err == nil {
		_, err = Steer[struct{}](ctx, n, http.MethodPut, fmt.Sprintf("%sapplications/%d/spec", DevPath, id), file)
		return err
	}
	if refusal := refusalIn(err); refusal == nil {
		return err
	}
	return nil
}
