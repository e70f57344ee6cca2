package contract

import (
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/appcall"
	"github.com/allot-ledger/allot/internal/client/batch"
)

const (
	// useDefault is typed for an argument that has a default.
	useDefault = "_"
	// maxDefaultCalls bounds the methods that are asked for defaults, which may have defaults themselves.
	maxDefaultCalls = 32
)

// address also takes the address of zeros, which for a contract often means nobody.
func (c *caller) address(text string) (base.Address, error) {
	if text == (base.Address{}).String() {
		return base.Address{}, nil
	}
	return c.Account(text)
}

// start returns a transaction of the caller's.
func (c *caller) start(kind txn.Type) txn.Transaction {
	t := c.library.params.New(kind, c.sender, c.validity)
	rand.Read(t.Lease[:]) // Without it, the same command twice in one round would be one call.
	return t
}

// group returns a call of a method, which may be nil, after the transactions that are its arguments.
func (c *caller) group(call *txn.Call, m *arc56.Method, texts []string) (txns []txn.Transaction, err error) {
	t := c.start(txn.AppCall)
	t.Call = call
	if m == nil {
		return []txn.Transaction{t}, nil
	}
	if !takes(m, len(texts)) {
		return nil, fmt.Errorf("%s takes %d arguments, and %d are given", m.Usage(), len(m.Args), len(texts))
	}
	encoded := make([][]byte, len(m.Args))
	for i, a := range m.Args {
		which := fmt.Sprint("argument ", i+1)
		if a.Name != "" {
			which += " (" + textfile.Printable(a.Name) + ")"
		}
		switch {
		case a.Default != nil && (i >= len(texts) || texts[i] == useDefault):
			encoded[i], err = c.defaultOf(call.App, a)
			if err != nil {
				return nil, fmt.Errorf("the default of %s: %w", which, err)
			}
		case a.Type.Kind == arc56.Transaction:
			var before []txn.Transaction
			before, err = c.transactions(call.App, a.Type, texts[i], len(txns) == 0)
			txns = append(txns, before...)
		case a.Type.Kind == arc56.AssetReference:
			encoded[i], err = a.Type.Encode(strings.TrimPrefix(texts[i], "#"), nil)
		default:
			encoded[i], err = a.Type.Encode(texts[i], c.address)
		}
		if err != nil {
			return nil, fmt.Errorf("%s, %.80q, is no %s: %w", which, texts[i], a.Type.Name(), err)
		}
	}
	if len(txns) >= txn.MaxGroupSize {
		return nil, fmt.Errorf("a group holds %d transactions, and this would have %d", txn.MaxGroupSize, len(txns)+1)
	}
	err = m.SetArguments(&t, encoded)
	return append(txns, t), err
}

// kindOf says which transaction an argument spells out.
func kindOf(text string) txn.Type {
	if strings.Contains(text, ":") {
		return txn.AssetTransfer
	}
	return txn.Pay
}

// transactions returns the one that is an argument, after any that it needs itself.
func (c *caller) transactions(app base.AppID, kind *arc56.Type, text string, isFirst bool) ([]txn.Transaction, error) {
	if path, isFile := strings.CutPrefix(text, "@"); isFile {
		return c.fromFile(path, kind, isFirst)
	}
	t := c.start(kindOf(text))
	var err error
	switch {
	case !kind.Takes(t.Type) && kind.Takes(txn.AssetTransfer):
		return nil, errors.New("write AMOUNT:ASSET, such as 2.5:1002")
	case !kind.Takes(t.Type) && kind.Takes(txn.Pay):
		return nil, errors.New("write the coins to pay, such as 2.5")
	case !kind.Takes(t.Type):
		return nil, errors.New("write the transaction to a file with its own command and -o FILE, and give @FILE here")
	case app == 0:
		return nil, errors.New("an application cannot be paid before it exists")
	case t.Type == txn.Pay:
		t.Receiver = txn.AppAddress(app)
		t.Amount, err = base.ParseCoins(text)
	default:
		amount, id, _ := strings.Cut(text, ":")
		var asset *client.Asset
		asset, err = c.Asset(id)
		if err != nil {
			return nil, err
		}
		t.Transfer = txn.Transfer{Asset: asset.ID, Receiver: txn.AppAddress(app)}
		t.Transfer.Amount, err = base.ParseUnits(amount, asset.Decimals)
	}
	return []txn.Transaction{t}, err
}

// fromFile takes transactions that are the sender's own and give nothing away beyond their amounts,
// since they are signed with the call, unseen.
func (c *caller) fromFile(path string, kind *arc56.Type, isFirst bool) (txns []txn.Transaction, _ error) {
	f, err := batch.Read(path)
	switch {
	case err != nil:
		return nil, err
	case len(f.Groups()) != 1 || len(f.Txns) > 1 && !isFirst:
		return nil, errors.New("the file must hold one transaction, or for the first such argument one group")
	case !kind.Takes(f.Txns[len(f.Txns)-1].Type):
		return nil, fmt.Errorf("the file ends with a transaction of the type %s", f.Txns[len(f.Txns)-1].Type)
	}
	for i := range f.Txns {
		t := f.Txns[i].Transaction
		switch {
		case t.GenesisHash != c.library.params.GenesisHash:
			return nil, errors.New("the file is for another network")
		case t.Sender != c.sender:
			return nil, fmt.Errorf("its sender is %s, and not the call's", c.Labeler()(t.Sender))
		case !t.RekeyTo.IsZero() || !t.CloseTo.IsZero() || !t.Transfer.CloseTo.IsZero():
			return nil, errors.New("it rekeys or closes an account, which this command does not sign")
		}
		fresh := c.start(t.Type)
		t.Fee, t.FirstValid, t.LastValid, t.Group = fresh.Fee, fresh.FirstValid, fresh.LastValid, base.Digest{}
		t.Lease = fresh.Lease
		txns = append(txns, t)
	}
	return txns, nil
}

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
		return none, c.explain(plan, "its method fails")
	}
	value, _, err := found[0].Result(plan.Outcome().Logs)
	return value, err
}

// stored reads a key of state, by the type that the file gives it.
func (c *caller) stored(app base.AppID, scope arc56.Scope, key []byte) (value arc56.Value, err error) {
	var keys []api.KeyValue
	switch scope {
	case arc56.Global:
		keys = c.library.apps[app].Global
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
			value = valueOf(k.Value.Type, k.Value.Bytes, k.Value.Uint)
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

func valueOf(kind api.ValueType, b []byte, n uint64) arc56.Value {
	if kind == api.TypeBytes {
		return arc56.Bytes(b)
	}
	return arc56.Number(n)
}
