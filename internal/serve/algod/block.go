package algod

import (
	"bytes"
	"encoding/base32"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	// quotedIDBytes is the size of an ID in JSON.
	quotedIDBytes = 52 + 2
	// idsPerWrite fills a buffer that stays in the processor's cache.
	idsPerWrite = 1024
)

var idText = base32.StdEncoding.WithPadding(base32.NoPadding)

func appendID(b []byte, id *txn.ID) []byte {
	return append(idText.AppendEncode(append(b, '"'), id[:]), '"')
}

// finalHeader goes by the ledger, since the store has a block a moment before the balances show it.
func (a *service) finalHeader(r *http.Request) (block.Header, error) {
	round, err := web.PathRound(r)
	if err != nil {
		return block.Header{}, err
	}
	switch tip := a.Ledger.Final().Tip(); {
	case round == tip.Round:
		return tip.Header, nil
	case round > tip.Round:
		return block.Header{}, web.Errorf(http.StatusNotFound, "failed to retrieve information from the ledger")
	}
	header, err := a.Store.Header(round)
	return header, serve.BlockError(err)
}

func (a *service) finalBlock(r *http.Request) (*block.Block, error) {
	header, err := a.finalHeader(r)
	if err != nil {
		return nil, err
	}
	k, err := a.Store.Block(header.Round, header.Hash())
	return k, serve.BlockError(err)
}

func (a *service) blockHash(w http.ResponseWriter, r *http.Request) error {
	header, err := a.finalHeader(r)
	if err != nil {
		return err
	}
	return web.WriteJSON(w, api.BlockHash{Hash: header.Hash()})
}

// blockIDs writes an api.BlockIDs in pieces. Payers poll it, and a block can have tens of thousands.
func (a *service) blockIDs(w http.ResponseWriter, r *http.Request) error {
	header, err := a.finalHeader(r)
	if err != nil {
		return err
	}
	ids, err := a.Store.TxIDs(header.Round)
	if err != nil {
		return serve.BlockError(err)
	}
	const head, tail = `{"blockTxids":[`, "]}\n"
	size := len(head) + max(0, len(ids)*(quotedIDBytes+1)-1) + len(tail)
	web.BeginJSON(w, size)
	b := append(make([]byte, 0, min(size, (idsPerWrite+1)*(quotedIDBytes+1))), head...)
	for i := range ids {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendID(b, &ids[i])
		if (i+1)%idsPerWrite == 0 {
			_, _ = w.Write(b) // A failure means only that the client has gone.
			b = b[:0]
		}
	}
	_, _ = w.Write(append(b, tail...))
	return nil
}

func (a *service) block(w http.ResponseWriter, r *http.Request) error {
	format, err := requestedFormat(r)
	if err != nil {
		return err
	}
	headerOnly, err := web.QueryValue(r, "header-only", false, web.ParseBool)
	if err != nil {
		return err
	}
	k, err := a.finalBlock(r)
	if err != nil {
		return err
	}
	counter, err := a.Ledger.Counter(&k.Header)
	if err != nil {
		return serve.BlockError(err)
	}
	applied, err := a.Ledger.Applied(k.Round)
	if err != nil {
		return serve.BlockError(err)
	}
	reply := &api.BlockReply{Block: a.describeHeader(k, applied, counter)}
	if !headerOnly {
		if reply.Block.Txns, err = format.payset(k.Payset, applied); err != nil {
			return err
		}
	}
	if format == asMsgpack && !headerOnly { // As with algod, JSON has no certificate.
		hash := k.Hash()
		proposal := api.Proposal{Hash: hash[:], Proposer: k.Proposer}
		reply.Certificate = &api.Certificate{Proposal: proposal, Round: k.Round}
	}
	return format.write(w, reply)
}

// describeHeader gives our header the nearest of algod's field names.
func (a *service) describeHeader(k *block.Block, applied map[int]eval.Applied, counter books.Counter) api.Block {
	var fees base.Amount
	for _, a := range applied {
		fees += (*avm.Effects)(&a).InnerFees()
	}
	for _, g := range k.Payset {
		for i := range g.Entries {
			fees += g.Entries[i].Fee
		}
	}
	paid := fees
	if a.DevMode { // Subscribers would make a payment of it, and tests count payments.
		paid = 0
	}
	network := a.Ledger.GenesisHash()
	return api.Block{
		Round:       k.Round,
		Seconds:     k.Time.Time().Unix(),
		GenesisID:   a.genesisID,
		GenesisHash: network[:],
		Protocol:    a.protocolName(k.Version),
		Prev:        api.BlockLink(k.Prev),
		Seed:        api.Present(k.Seed[:]),
		Proposer:    k.Proposer,
		Fees:        fees,
		Payout:      paid,
		Counter:     uint64(counter),
		PaysetRoot:  api.Present(k.PaysetRoot[:]),
	}
}

// payset lists transactions as algod's blocks do: without the genesis hash, and with a flag in
// place of the genesis ID. SDKs put both back before they compute an ID.
func (f format) payset(payset block.Payset, applied map[int]eval.Applied) ([]api.Verbatim, error) {
	txns := make([]api.Verbatim, 0, payset.Len())
	var packed []byte
	for _, g := range payset {
		for i := range g.Entries {
			s := describeApplied(avm.Txn{Signed: g.Txn(i), Effects: avm.Effects(applied[len(txns)])})
			s.HasGenesisID = s.Txn.GenesisID != ""
			s.Txn.GenesisID, s.Txn.GenesisHash = "", nil
			if f == asJSON {
				txns = append(txns, api.Verbatim{Signed: new(s)})
				continue
			}
			// Its bytes take a fifth of the memory of its fields, which counts in a full block.
			var err error
			if packed, err = s.MarshalMsg(packed[:0]); err != nil {
				return nil, err
			}
			txns = append(txns, api.Verbatim{Raw: bytes.Clone(packed)})
		}
	}
	return api.Optional(txns), nil
}

// blockLogs lists an inner call's logs under the ID of its outermost transaction.
func (a *service) blockLogs(w http.ResponseWriter, r *http.Request) error {
	k, err := a.finalBlock(r)
	if err != nil {
		return err
	}
	applied, err := a.Ledger.Applied(k.Round)
	if err != nil {
		return serve.BlockError(err)
	}
	logs, index := []api.CallLogs{}, 0
	for _, g := range k.Payset {
		for i := range g.Entries {
			effects := avm.Effects(applied[index])
			index++
			if len(effects.Logs) == 0 && len(effects.Inner) == 0 {
				continue
			}
			for t := range (avm.Txn{Signed: g.Txn(i), Effects: effects}).All() {
				if len(t.Logs) > 0 {
					logs = append(logs, api.CallLogs{App: t.AppID(), Logs: t.Logs, ID: g.Entries[i].ID})
				}
			}
		}
	}
	return web.WriteJSON(w, api.BlockLogs{Logs: logs})
}
