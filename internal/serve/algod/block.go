package algod

import (
	"encoding/base32"
	"net/http"
	"slices"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/money"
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

func (a *service) blockHash(w http.ResponseWriter, r *http.Request) error {
	header, err := a.finalHeader(r)
	if err != nil {
		return err
	}
	return web.WriteJSON(w, struct {
		Hash base.Digest `json:"blockHash"`
	}{header.Hash()})
}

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
		if b = appendID(b, &ids[i]); (i+1)%idsPerWrite == 0 {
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
	header, err := a.finalHeader(r)
	if err != nil {
		return err
	}
	k, err := a.Store.Block(header.Round, header.Hash())
	if err != nil {
		return serve.BlockError(err)
	}
	counter, err := a.Ledger.Counter(&header)
	if err != nil {
		return serve.BlockError(err)
	}
	applied, err := a.Ledger.Applied(k.Round)
	if err != nil {
		return serve.BlockError(err)
	}
	reply := beginFields(nil)
	f := a.packHeader(reply.key("block"), k, applied, counter)
	if !headerOnly && len(k.Payset) > 0 {
		f.b = packPayset(f.key("txns"), k.Payset, applied)
	}
	if reply.b = f.b; format == asMsgpack && !headerOnly { // As with algod, JSON has no certificate.
		reply.b = packCertificate(reply.key("cert"), &header)
	}
	return format.write(w, reply.b)
}

// packCertificate gives the part of algod's certificate from which followers take the block's hash. It has no votes.
func packCertificate(b []byte, h *block.Header) []byte {
	f := beginFields(b)
	proposal := beginFields(f.key("prop"))
	proposal.hash("dig", h.Hash())
	proposal.hash("oprop", h.Proposer)
	f.b = proposal.b
	f.number("rnd", uint64(h.Round))
	return f.b
}

// packHeader gives our header the nearest of algod's field names.
func (a *service) packHeader(b []byte, k *block.Block, applied map[int]money.Applied, counter money.Counter) *fields {
	var fees uint64
	for _, a := range applied {
		fees += uint64((*avm.Effects)(&a).InnerFees())
	}
	for _, g := range k.Payset {
		for i := range g.Entries {
			fees += uint64(g.Entries[i].Fee)
		}
	}
	f := beginFields(b)
	f.number("fc", fees)
	f.text("gen", a.genesisID)
	f.hash("gh", a.Ledger.GenesisHash())
	f.number("pp", fees)
	f.hash("prev", k.Prev)
	f.text("proto", a.protocolName(k.Version))
	f.hash("prp", k.Proposer)
	f.number("rnd", uint64(k.Round))
	f.hash("seed", k.Seed)
	f.number("tc", uint64(counter))
	f.number("ts", uint64(k.Time.Time().Unix()))
	f.hash("txn256", k.PaysetRoot)
	return f
}

// packPayset lists payments as algod's blocks do: without the genesis hash, and with a flag in
// place of the genesis ID. SDKs put both back before they compute an ID.
func packPayset(b []byte, payset block.Payset, applied map[int]money.Applied) []byte {
	b = msgp.AppendArrayHeader(slices.Grow(b, payset.Size()), uint32(payset.Len()))
	var index int
	var packed []byte
	for _, g := range payset {
		for _, s := range g.Txns() {
			f := beginFields(b)
			packApplied(f, avm.Txn{Signed: &s, Effects: avm.Effects(applied[index])})
			if s.GenesisID != "" {
				f.b = msgp.AppendBool(f.key("hgi"), true)
			}
			s.GenesisID, s.GenesisHash = "", base.Digest{}
			packed = s.Append(packed[:0])
			f.b[f.start] += packed[0] - emptyMap // The two maps become one.
			b, index = append(f.b, packed[1:]...), index+1
		}
	}
	return b
}
