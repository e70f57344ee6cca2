package client

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
)

// CallPart is what a transaction does with an application.
type CallPart struct {
	// App is 0 for a creation whose outcome is not known.
	App    base.AppID `json:"app"`
	Action string     `json:"action"` // "create", or what it does on completion.
}

func callPartOf(called, created base.AppID, action string) *CallPart {
	if called == 0 {
		action = "create"
	}
	return &CallPart{App: cmp.Or(called, created), Action: textfile.Printable(action)}
}

func (c *CallPart) String() string {
	switch {
	case c.App == 0:
		return "new application"
	case c.Action == txn.NoOp.String():
		return fmt.Sprintf("application %d", c.App)
	}
	return fmt.Sprintf("application %d (%s)", c.App, c.Action)
}

// Outcome returns what a node knows of a transaction that is pending or was confirmed lately.
func (n *Node) Outcome(ctx context.Context, id txn.ID) (api.Outcome, error) {
	return Get[api.Outcome](ctx, n, "/v2/transactions/pending/"+id.String())
}

// Simulate tries a group as if it were signed, and named every resource that it needs.
func (n *Node) Simulate(ctx context.Context, txns []txn.Transaction) (*api.SimulatedGroup, error) {
	unsigned := api.Each(txns, func(t txn.Transaction) txn.Signed { return t.Unsigned(nil) })
	return n.SimulateWith(ctx, unsigned, api.SimulationRequest{UnnamedResources: true})
}

// SimulateWith tries a group as if all of it were signed, with the other options of a request.
func (n *Node) SimulateWith(
	ctx context.Context, txns []txn.Signed, request api.SimulationRequest,
) (*api.SimulatedGroup, error) {
	raw := api.Each(txns, func(t txn.Signed) api.Verbatim { return api.Verbatim{Raw: t.Raw} })
	request.Groups, request.EmptySignatures, request.FixSigners = []api.GroupRequest{{Txns: raw}}, true, true
	body, err := request.MarshalMsg(nil)
	if err != nil {
		return nil, err
	}
	var reply api.Simulation
	read := func(r io.Reader) error { return json.NewDecoder(r).Decode(&reply) }
	_, err = whileBusy(ctx, func() error { return n.do(ctx, "/v2/transactions/simulate", body, read) })
	if err != nil {
		return nil, err
	}
	if len(reply.Groups) != 1 || len(reply.Groups[0].Results) != len(txns) {
		return nil, errors.New("the node's simulation is of another group")
	}
	group := &reply.Groups[0]
	group.Failure = textfile.Printable(group.Failure)
	return group, nil
}

// App fetches an application.
func (n *Node) App(ctx context.Context, id base.AppID) (api.AppParams, error) {
	reply, err := Get[api.App](ctx, n, fmt.Sprintf("/v2/applications/%d", id))
	return orZero(reply.Params), err
}

// LocalState fetches an application's state in an account.
func (n *Node) LocalState(ctx context.Context, account base.Address, id base.AppID) ([]api.KeyValue, error) {
	reply, err := Get[api.AccountApp](ctx, n, fmt.Sprintf("/v2/accounts/%s/applications/%d", account, id))
	if IsNotFound(err) || err == nil && reply.Local == nil {
		return nil, fmt.Errorf("%s has not opted in to application %d", account, id)
	} else if err != nil {
		return nil, err
	}
	return reply.Local.Keys, nil
}

// Box fetches one box.
func (n *Node) Box(ctx context.Context, id base.AppID, name []byte) (api.Box, error) {
	spelled := url.QueryEscape(base.SpellBytes(name))
	reply, err := Get[api.BoxReply](ctx, n, fmt.Sprintf("/v2/applications/%d/box?name=%s", id, spelled))
	return api.Box{Name: reply.Name, Value: reply.Value}, err
}

// Boxes fetches an application's first boxes, and reports whether it has more.
func (n *Node) Boxes(ctx context.Context, id base.AppID, limit int) (boxes []api.Box, more bool, err error) {
	reply, err := Get[api.Boxes](ctx, n, fmt.Sprintf("/v2/applications/%d/boxes?include=values&limit=%d", id, limit))
	return reply.Boxes, reply.Next != "", err
}
