package algod

import (
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// fewAssets is how many an account can list without waiting its turn among the long lists.
const fewAssets = 100

func (a *service) account(w http.ResponseWriter, r *http.Request) error {
	address, err := web.PathValue(r, "address", base.ParseAddress)
	if err != nil {
		return err
	}
	format, err := requestedFormat(r)
	if err != nil {
		return err
	}
	lists, err := serve.ListsOf(r)
	if err != nil {
		return err
	}
	final := a.Ledger.Final()
	account, err := final.Account(address)
	if err != nil {
		return err
	}
	reply, err := serve.AccountOf(final, address, &account)
	if err != nil {
		return err
	}
	write := func(w http.ResponseWriter, _ *http.Request) error {
		if err := lists.Fill(final, reply); err != nil {
			return err
		}
		if format == asMsgpack {
			return writeMsgpack(w, accountRecord(reply, serve.ParticipationOf(account)))
		}
		return web.WriteJSON(w, reply)
	}
	if lists.Size(reply) > fewAssets {
		return a.longList(write)(w, r)
	}
	return write(w, r)
}
