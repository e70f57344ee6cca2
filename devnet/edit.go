package devnet

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/edit"
)

// Impersonate makes a devnet in developer mode take an account's transactions with any signature, or none.
func (n *Network) Impersonate(address string) error { return n.impersonate(address, true) }

// StopImpersonating demands the account's signature again.
func (n *Network) StopImpersonating(address string) error { return n.impersonate(address, false) }

func (n *Network) impersonate(address string, on bool) error {
	if n.dev == nil {
		return ErrNotDev
	}
	account, err := base.ParseAddress(address)
	if err != nil {
		return err
	}
	return n.dev.Impersonate(account, on)
}

// edit carries one out, unless putting it together has met an error.
func (n *Network) edit(e edit.Edit, err error) error {
	if n.dev == nil {
		return ErrNotDev
	} else if err != nil {
		return err
	}
	_, err = n.dev.Edit(e)
	return err
}

// SetBalance sets an account's coins, in base units. Like each of the Set and Delete methods for state, it makes a
// block.
func (n *Network) SetBalance(address string, amount uint64) error {
	account, err := base.ParseAddress(address)
	return n.edit(edit.Balance{Account: account, Amount: base.Amount(amount)}, err)
}

// SetHolding sets an account's units of an asset, and opts it in if it must. The asset's total follows.
func (n *Network) SetHolding(address string, asset, units uint64) error {
	account, err := base.ParseAddress(address)
	return n.edit(edit.Holding{Account: account, Asset: base.AssetID(asset), Amount: base.Units(units)}, err)
}

// Key names one of an application's state.
type Key struct {
	App uint64
	// Account is empty for the global state. Setting a key in an account opts that in, if it must.
	Account string
	Name    []byte
}

// SetUint gives a key a number as its value.
func (n *Network) SetUint(k Key, value uint64) error { return n.setKey(k, new(avm.Uint(value))) }

// SetBytes gives a key bytes as its value.
func (n *Network) SetBytes(k Key, value []byte) error { return n.setKey(k, new(avm.Bytes(value))) }

// DeleteKey deletes one.
func (n *Network) DeleteKey(k Key) error { return n.setKey(k, nil) }

func (n *Network) setKey(k Key, value *avm.Value) (err error) {
	store := avm.Store{App: base.AppID(k.App), Local: k.Account != ""}
	if store.Local {
		store.Account, err = base.ParseAddress(k.Account)
	}
	return n.edit(edit.Key{Store: store, Key: k.Name, Value: value}, err)
}

// SetBox makes or replaces an application's box.
func (n *Network) SetBox(app uint64, name, contents []byte) error {
	return n.edit(edit.Box{App: base.AppID(app), Name: name, Contents: append([]byte{}, contents...)}, nil)
}

// DeleteBox deletes one.
func (n *Network) DeleteBox(app uint64, name []byte) error {
	return n.edit(edit.Box{App: base.AppID(app), Name: name}, nil)
}
