package contract

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/appread"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/appcall"
)

// maxDefaultCalls bounds the methods that are asked for defaults, which may have defaults themselves.
const maxDefaultCalls = 32

func (c *caller) defaultOf(app base.AppID, a arc56.Argument) ([]byte, error) {
	value, err := a.Default.Value, error(nil)
	switch {
	case a.Default.Source == arc56.Literal:
	case app == 0:
		return nil, errors.New("it comes from the application, which does not exist yet")
	case a.Default.Source == arc56.FromMethod:
		value, err = c.ask(app, a.Default.Method)
	default:
		value, err = c.stored(app, a.Default.Source, a.Default.Key)
	}
	if err != nil {
		return nil, err
	}
	encoded, err := a.Type.Convert(value)
	if err != nil {
		return nil, fmt.Errorf("%.80s is no %s: %w", value, a.Type.Name(), err)
	}
	return encoded, nil
}

// ask simulates a method with its own defaults.
func (c *caller) ask(app base.AppID, signature string) (none arc56.Value, _ error) {
	found := c.spec.Named(signature)
	c.defaultCalls++
	switch {
	case len(found) != 1 || found[0].Returns == nil:
		return none, fmt.Errorf("the file has no method %.100q that returns it", signature)
	case c.defaultCalls > maxDefaultCalls:
		return none, fmt.Errorf("it takes more than %d calls to find", maxDefaultCalls)
	}
	txns, err := c.group(&txn.Call{App: app}, found[0], nil)
	if err != nil {
		return none, err
	}
	plan := appcall.New(c.Node, c.library.params, txns)
	err = plan.Read(c.Cmd.Context())
	if err != nil {
		return none, err
	}
	if plan.Failed() {
		return none, c.library.Explain(plan, "its method fails")
	}
	value, _, err := found[0].Result(plan.Outcome().Logs)
	return value, err
}

// stored reads a key of state, by the type that the file gives it.
func (c *caller) stored(app base.AppID, scope arc56.Scope, key []byte) (value arc56.Value, err error) {
	var keys []api.KeyValue
	switch scope {
	case arc56.Global:
		var now *api.AppParams
		now, err = c.library.Existing(app)
		if err == nil {
			keys = now.Global
		}
	case arc56.Local:
		keys, err = c.Node.LocalState(c.Cmd.Context(), c.sender, app)
	default:
		var box api.Box
		box, err = c.Node.Box(c.Cmd.Context(), app, key)
		if err == nil {
			value = arc56.Bytes(box.Value)
		}
	}
	if err != nil && !client.IsNotFound(err) {
		return value, err
	}
	for _, k := range keys {
		if string(k.Key) == string(key) {
			value = appread.ValueOf(k.Value.Type, k.Value.Bytes, k.Value.Uint)
		}
	}
	if value.IsZero() {
		return value, fmt.Errorf("the %s state has no key %s", scope, arc56.Bytes(key))
	}
	if entry, ok := c.spec.ReadEntry(scope, key, value); ok {
		return entry.Value, nil
	}
	return value, nil
}
