package algod

import (
	"cmp"
	"net/http"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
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
	final := a.Ledger.Final()
	account, err := final.Account(address)
	if err != nil {
		return err
	}
	reply, err := serve.AccountOf(final, address, &account)
	if err != nil {
		return err
	}
	lists := r.URL.RawQuery == "" || r.URL.Query().Get("exclude") != "all"
	write := func(w http.ResponseWriter, _ *http.Request) error {
		if err := cmp.Or(reply.ListAssets(final, lists, lists), reply.ListApps(final, lists, lists)); err != nil {
			return err
		} else if format == asMsgpack {
			return format.write(w, packAccount(account, reply))
		}
		return web.WriteJSON(w, reply)
	}
	if lists && reply.Listed() > fewAssets {
		return a.lists.Limit(write)(w, r)
	}
	return write(w, r)
}

// packAccount writes the account record of Algorand's ledger, which is algod's MessagePack reply.
func packAccount(account ledger.Account, lists *serve.Account) []byte {
	f := beginFields(nil)
	f.number("algo", uint64(account.Balance))
	if len(lists.CreatedAssets) > 0 {
		f.b = msgp.AppendMapHeader(f.key("apar"), uint32(len(lists.CreatedAssets)))
	}
	for i := range lists.CreatedAssets {
		f.b = packParams(msgp.AppendUint64(f.b, uint64(lists.CreatedAssets[i].ID)), &lists.CreatedAssets[i].Params)
	}
	if len(lists.LocalStates) > 0 {
		f.b = msgp.AppendMapHeader(f.key("appl"), uint32(len(lists.LocalStates)))
	}
	for _, l := range lists.LocalStates {
		f.b = packLocalState(appendNumber(f.b, l.ID), &l)
	}
	if len(lists.CreatedApps) > 0 {
		f.b = msgp.AppendMapHeader(f.key("appp"), uint32(len(lists.CreatedApps)))
	}
	for _, app := range lists.CreatedApps {
		f.b = packAppParams(appendNumber(f.b, app.ID), app.Params)
	}
	if len(lists.Assets) > 0 {
		f.b = msgp.AppendMapHeader(f.key("asset"), uint32(len(lists.Assets)))
	}
	for _, h := range lists.Assets {
		f.b = packHolding(msgp.AppendUint64(f.b, uint64(h.Asset)), h)
	}
	f.number("onl", uint64(serve.ParticipationOf(account)))
	if k := account.Registered(); k != nil {
		f.hash("sel", k.Selection)
	}
	f.hash("spend", account.AuthAddr)
	f.number("tbx", lists.Boxes)
	f.number("tbxb", lists.BoxBytes)
	f.number("teap", lists.ExtraPages)
	packSchema(f, "tsch", lists.Schema)
	if k := account.Registered(); k != nil {
		f.hash("vote", k.Vote)
		f.number("voteFst", uint64(k.First))
		f.number("voteLst", uint64(k.Last))
	}
	return f.b
}
