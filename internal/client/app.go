package client

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"slices"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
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
	return &CallPart{cmp.Or(called, created), Printable(action)}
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

// Outcome is what a call did, or would do.
type Outcome struct {
	Created base.AppID `json:"application-index"`
	Logs    [][]byte
}

// Outcome returns that of a call that was confirmed lately.
func (n *Node) Outcome(ctx context.Context, id txn.ID) (Outcome, error) {
	return Get[Outcome](ctx, n, "/v2/transactions/pending/"+id.String())
}

// Unnamed are the resources that a simulated call used without naming them.
type Unnamed struct {
	Accounts []base.Address
	Apps     []base.AppID
	Assets   []base.AssetID
	Holdings []struct {
		Account base.Address
		Asset   base.AssetID
	} `json:"asset-holdings"`
	Locals []struct {
		Account base.Address
		App     base.AppID
	} `json:"app-locals"`
	Boxes []struct {
		App  base.AppID
		Name []byte
	}
	EmptyBoxes int `json:"extra-box-refs"`
}

// Simulation is what a group would do.
type Simulation struct {
	Failure string  `json:"failure-message"`
	Unnamed Unnamed `json:"unnamed-resources-accessed"`
	Results []struct {
		Outcome Outcome `json:"txn-result"`
		Unnamed Unnamed `json:"unnamed-resources-accessed"`
	} `json:"txn-results"`
}

// Simulate tries a group as if it were signed, and named every resource that it needs.
func (n *Node) Simulate(ctx context.Context, txns []txn.Transaction) (*Simulation, error) {
	b := msgp.AppendMapHeader(nil, 4)
	for _, option := range []string{"allow-empty-signatures", "allow-unnamed-resources", "fix-signers"} {
		b = msgp.AppendBool(msgp.AppendString(b, option), true)
	}
	b = msgp.AppendMapHeader(msgp.AppendArrayHeader(msgp.AppendString(b, "txn-groups"), 1), 1)
	b = msgp.AppendArrayHeader(msgp.AppendString(b, "txns"), uint32(len(txns)))
	for i := range txns {
		b = append(b, txns[i].Unsigned(nil).Raw...)
	}
	var reply struct {
		Groups []*Simulation `json:"txn-groups"`
	}
	if err := n.do(ctx, "/v2/transactions/simulate", b, func(r io.Reader) error { return json.NewDecoder(r).Decode(&reply) }); err != nil {
		return nil, err
	} else if len(reply.Groups) != 1 || reply.Groups[0] == nil || len(reply.Groups[0].Results) != len(txns) {
		return nil, errors.New("the node's simulation is of another group")
	}
	reply.Groups[0].Failure = Printable(reply.Groups[0].Failure)
	return reply.Groups[0], nil
}

func include[T comparable](list *[]T, items ...T) {
	for _, item := range items {
		if !slices.Contains(*list, item) {
			*list = append(*list, item)
		}
	}
}

// NameIn adds the resources to a call's lists.
func (u *Unnamed) NameIn(t *txn.Transaction) {
	c, accounts, apps := t.Call, slices.Clone(u.Accounts), slices.Clone(u.Apps)
	include(&c.Assets, u.Assets...)
	for _, h := range u.Holdings {
		accounts = append(accounts, h.Account)
		include(&c.Assets, h.Asset)
	}
	for _, l := range u.Locals {
		accounts, apps = append(accounts, l.Account), append(apps, l.App)
	}
	for _, box := range u.Boxes {
		apps = append(apps, box.App)
	}
	include(&c.Apps, slices.DeleteFunc(apps, func(id base.AppID) bool { return id == c.App })...)
	include(&c.Accounts, slices.DeleteFunc(accounts, func(a base.Address) bool {
		return a == t.Sender || c.App != 0 && a == txn.AppAddress(c.App)
	})...)
	for _, box := range u.Boxes {
		c.Boxes = append(c.Boxes, txn.BoxRef{Index: uint64(slices.Index(c.Apps, box.App) + 1), Name: box.Name})
	}
	c.Boxes = append(c.Boxes, make([]txn.BoxRef, min(max(u.EmptyBoxes, 0), txn.MaxReferences+1))...)
}

// StateKey is a key of an application's state. Its Type is 1 for bytes and 2 for an integer.
type StateKey struct {
	Key   []byte
	Value struct {
		Type  int
		Bytes []byte
		Uint  uint64
	}
}

// App is an application.
type App struct {
	Creator base.Address
	Global  []StateKey `json:"global-state"`
}

// App fetches an application.
func (n *Node) App(ctx context.Context, id base.AppID) (App, error) {
	reply, err := Get[struct{ Params App }](ctx, n, fmt.Sprintf("/v2/applications/%d", id))
	return reply.Params, err
}

// LocalState fetches an application's state in an account.
func (n *Node) LocalState(ctx context.Context, account base.Address, id base.AppID) ([]StateKey, error) {
	reply, err := Get[struct {
		State *struct {
			Keys []StateKey `json:"key-value"`
		} `json:"app-local-state"`
	}](ctx, n, fmt.Sprintf("/v2/accounts/%s/applications/%d", account, id))
	if IsNotFound(err) || err == nil && reply.State == nil {
		return nil, fmt.Errorf("%s has not opted in to application %d", account, id)
	} else if err != nil {
		return nil, err
	}
	return reply.State.Keys, nil
}

// Box is a box of an application.
type Box struct{ Name, Value []byte }

// Box fetches one box.
func (n *Node) Box(ctx context.Context, id base.AppID, name []byte) (Box, error) {
	return Get[Box](ctx, n, fmt.Sprintf("/v2/applications/%d/box?name=%s", id, url.QueryEscape("b64:"+base64.StdEncoding.EncodeToString(name))))
}

// Boxes fetches an application's first boxes, and reports whether it has more.
func (n *Node) Boxes(ctx context.Context, id base.AppID, limit int) (boxes []Box, more bool, err error) {
	reply, err := Get[struct {
		Boxes []Box
		Next  string `json:"next-token"`
	}](ctx, n, fmt.Sprintf("/v2/applications/%d/boxes?include=values&limit=%d", id, limit))
	return reply.Boxes, reply.Next != "", err
}
