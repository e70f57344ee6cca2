package devmode

import (
	"cmp"
	"io"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/edit"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// Editor does what no transaction could.
type Editor interface {
	Impersonated() []base.Address
	Impersonate(_ base.Address, on bool) error
	Edit(edit.Edit) (Place, error)
}

// Impersonated lists the senders whose transactions pass with any signature, or none.
type Impersonated struct {
	Accounts []base.Address `json:"accounts"`
}

func (s service) impersonated(w http.ResponseWriter, _ *http.Request) error {
	return web.WriteJSON(w, Impersonated{append([]base.Address{}, s.node.Impersonated()...)})
}

func (s service) impersonate(w http.ResponseWriter, r *http.Request) error {
	account, err := web.PathValue(r, "address", base.ParseAddress)
	if err != nil {
		return err
	}
	return answer(w, struct{}{}, s.node.Impersonate(account, r.Method != http.MethodDelete))
}

// edit carries one out, unless reading it has met an error.
func (s service) edit(w http.ResponseWriter, e edit.Edit, errs ...error) error {
	if err := cmp.Or(errs...); err != nil {
		return err
	}
	place, err := s.node.Edit(e)
	return answer(w, place, err)
}

func (s service) setBalance(w http.ResponseWriter, r *http.Request) error {
	account, accountErr := web.PathValue(r, "address", base.ParseAddress)
	amount, err := required(r, "amount", web.ParseNumber[base.Amount])
	return s.edit(w, edit.Balance{Account: account, Amount: amount}, accountErr, err)
}

func (s service) setHolding(w http.ResponseWriter, r *http.Request) error {
	account, accountErr := web.PathValue(r, "address", base.ParseAddress)
	asset, assetErr := serve.PathAsset(r)
	frozen, frozenErr := optional(r, "frozen", web.ParseBool)
	amount, err := required(r, "amount", web.ParseNumber[base.Units])
	holding := edit.Holding{Account: account, Asset: asset, Amount: amount, Frozen: frozen}
	return s.edit(w, holding, accountErr, assetErr, frozenErr, err)
}

func (s service) setKey(w http.ResponseWriter, r *http.Request) error {
	app, appErr := serve.PathApp(r)
	account, accountErr := optional(r, "account", base.ParseAddress)
	key, keyErr := required(r, "key", base.ParseBytes)
	value, err := valueIn(r)
	e := edit.Key{Store: avm.Store{App: app}, Key: key, Value: value}
	if account != nil {
		e.Store.Local, e.Store.Account = true, *account
	}
	return s.edit(w, e, appErr, accountErr, keyErr, err)
}

// valueIn returns nil for a deletion.
func valueIn(r *http.Request) (*avm.Value, error) {
	number, numberErr := optional(r, "uint", web.ParseNumber[uint64])
	text, textErr := optional(r, "bytes", base.ParseBytes)
	switch err := cmp.Or(numberErr, textErr); {
	case err != nil || r.Method == http.MethodDelete:
		return nil, err
	case (number == nil) == (text == nil):
		return nil, web.Errorf(http.StatusBadRequest, "give the value as either uint or bytes")
	case number != nil:
		return new(avm.Uint(*number)), nil
	}
	return new(avm.Bytes(*text)), nil
}

func (s service) setBox(w http.ResponseWriter, r *http.Request) error {
	app, appErr := serve.PathApp(r)
	name, err := required(r, "name", base.ParseBytes)
	box := edit.Box{App: app, Name: name}
	if r.Method == http.MethodPost {
		contents, err := io.ReadAll(http.MaxBytesReader(w, r.Body, avm.MaxBoxBytes))
		if err != nil {
			return web.Errorf(http.StatusBadRequest,
				"reading the box's contents, which are at most %d bytes: %w", avm.MaxBoxBytes, err)
		}
		box.Contents = append([]byte{}, contents...)
	}
	return s.edit(w, box, appErr, err)
}
