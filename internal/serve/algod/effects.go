package algod

import (
	"cmp"
	"encoding/base64"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// packOutcome fills in the reply about a transaction that is pending, confirmed or simulated.
func packOutcome(f *fields, t avm.Txn, confirmed base.Round, dropped string) {
	global, locals := serve.DeltasOf(t.Changes)
	f.number("application-index", uint64(t.App))
	f.number("asset-closing-amount", uint64(t.AssetClosing))
	f.number("asset-index", uint64(t.Asset))
	f.number("closing-amount", uint64(t.Closing))
	f.number("confirmed-round", uint64(confirmed))
	objects(f, "global-state-delta", global, packDelta)
	objects(f, "inner-txns", t.Inner, func(f *fields, inner avm.Txn) { packOutcome(f, inner, 0, "") })
	objects(f, "local-state-delta", locals, func(f *fields, l serve.AccountDelta) {
		f.text("address", l.Address.String())
		objects(f, "delta", l.Delta, packDelta)
	})
	array(f, "logs", t.Logs, msgp.AppendBytes)
	f.text("pool-error", strings.ToValidUTF8(dropped, "\ufffd"))
	f.b = append(f.key("txn"), t.Raw...)
}

func packDelta(f *fields, d serve.Delta) {
	f.text("key", base64.StdEncoding.EncodeToString(d.Key))
	f.object("value", func(f *fields) {
		if f.number("action", uint64(d.Value.Action)); len(d.Value.Bytes) > 0 {
			f.text("bytes", base64.StdEncoding.EncodeToString(d.Value.Bytes))
		}
		f.number("uint", d.Value.Uint)
	})
}

// packApplied adds apply data as a block has it.
func packApplied(f *fields, t avm.Txn) {
	f.number("aca", uint64(t.AssetClosing))
	f.number("apid", uint64(t.App))
	f.number("ca", uint64(t.Closing))
	if f.number("caid", uint64(t.Asset)); t.Call == nil {
		return
	}
	f.optional("dt", func(f *fields) {
		global, locals := serve.DeltasOf(t.Changes)
		if len(global) > 0 {
			f.b = appendDeltas(f.key("gd"), global)
		}
		objects(f, "itx", t.Inner, func(f *fields, inner avm.Txn) {
			packApplied(f, inner)
			f.b = append(f.key("txn"), inner.Body()...)
		})
		shared := packLocalDeltas(f, &t.Transaction, locals)
		array(f, "lg", t.Logs, msgp.AppendStringFromBytes)
		array(f, "sa", shared, func(b []byte, a base.Address) []byte { return msgp.AppendBytes(b, a[:]) })
	})
}

// packLocalDeltas names each account by its place: the sender, the call's accounts, and then the others, which it returns.
func packLocalDeltas(f *fields, t *txn.Transaction, locals []serve.AccountDelta) (shared []base.Address) {
	if len(locals) == 0 {
		return nil
	}
	named := append([]base.Address{t.Sender}, t.Call.Accounts...)
	for _, r := range t.Call.Access {
		named = append(named, r.Address)
	}
	byPlace := map[int][]serve.Delta{}
	for _, l := range locals {
		place := slices.Index(named, l.Address)
		if place < 0 {
			place, shared = len(named)+len(shared), append(shared, l.Address)
		}
		byPlace[place] = l.Delta
	}
	f.b = msgp.AppendMapHeader(f.key("ld"), uint32(len(byPlace)))
	for _, place := range slices.Sorted(maps.Keys(byPlace)) {
		f.b = appendDeltas(msgp.AppendUint(f.b, uint(place)), byPlace[place])
	}
	return shared
}

// appendDeltas writes keys and values as MessagePack's strings, as algod does, though they need not be text.
func appendDeltas(b []byte, deltas []serve.Delta) []byte {
	b = msgp.AppendMapHeader(b, uint32(len(deltas)))
	for _, d := range deltas {
		f := beginFields(msgp.AppendStringFromBytes(b, d.Key))
		if f.number("at", uint64(d.Value.Action)); len(d.Value.Bytes) > 0 {
			f.text("bs", string(d.Value.Bytes))
		}
		f.number("ui", d.Value.Uint)
		b = f.b
	}
	return b
}

type logsJSON struct {
	App  base.AppID `json:"application-index"`
	Logs [][]byte   `json:"logs"`
	ID   txn.ID     `json:"txId"`
}

// blockLogs lists an inner call's logs under the ID of its outermost transaction.
func (a *service) blockLogs(w http.ResponseWriter, r *http.Request) error {
	header, err := a.finalHeader(r)
	if err != nil {
		return err
	}
	k, blockErr := a.Store.Block(header.Round, header.Hash())
	applied, err := a.Ledger.Applied(header.Round)
	if err := cmp.Or(blockErr, err); err != nil {
		return serve.BlockError(err)
	}
	logs, index := []logsJSON{}, 0
	for _, g := range k.Payset {
		for i := 0; i < g.Len(); i, index = i+1, index+1 {
			if effects := applied[index]; len(effects.Logs)+len(effects.Inner) > 0 {
				for t := range (avm.Txn{Signed: g.Txn(i), Effects: avm.Effects(effects)}).All() {
					if len(t.Logs) > 0 {
						logs = append(logs, logsJSON{t.AppID(), t.Logs, g.Entries[i].ID})
					}
				}
			}
		}
	}
	return web.WriteJSON(w, struct {
		Logs []logsJSON `json:"logs"`
	}{logs})
}
