package explorer

import (
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// pageSize is the number of payments in one list.
const pageSize = 25

type block struct {
	blockSummary
	Prev        base.Digest `json:"prev"`
	Seed        base.Digest `json:"seed"`
	PaysetRoot  base.Digest `json:"payset_root"`
	HistoryRoot base.Digest `json:"history_root"`
	Fees        coins       `json:"fees"`
	Bytes       int         `json:"bytes"`
	Offset      uint64      `json:"offset"`
	PageSize    int         `json:"page_size"`
	List        []row       `json:"list"`
}

func (e *explorer) block(r *http.Request) (block, error) {
	round, err := e.pathRound(r)
	if err != nil {
		return block{}, err
	}
	offset, err := web.QueryValue(r, "offset", 0, web.ParseNumber[uint64])
	if err != nil {
		return block{}, err
	}
	if final := e.Ledger.Final().Round(); round > final {
		return block{}, web.Errorf(http.StatusNotFound, "Block %d is not final yet. The latest is %d.", round, final)
	}
	h, entries, err := index.ReadBlock(e.Ledger, round)
	if err != nil {
		return block{}, err
	}
	page := block{
		blockSummary: blockSummary{round, h.Hash(), h.Time, e.party(h.Proposer), len(entries)},
		Prev:         h.Prev, Seed: base.Digest(h.Seed), PaysetRoot: h.PaysetRoot, HistoryRoot: h.HistoryRoot,
		Offset: min(offset, uint64(len(entries))), PageSize: pageSize, List: []row{},
	}
	for i := range entries {
		for part := range entries[i].All() {
			page.Fees += coins(part.Txn.Fee)
		}
		page.Bytes += len(entries[i].Txn.Raw)
		if uint64(i) >= offset && len(page.List) < pageSize {
			page.List = append(page.List, e.row(&entries[i]))
		}
	}
	return page, nil
}

type account struct {
	party
	history
	Round        base.Round    `json:"round"`
	Balance      coins         `json:"balance"`
	Status       string        `json:"status"`
	Signer       party         `json:"signer,omitzero"`
	Keys         *genesis.Keys `json:"keys,omitempty"`
	Holdings     []holding     `json:"holdings,omitempty"`
	NextHoldings base.AssetID  `json:"next_holdings,string,omitzero"`
	Apps         []localState  `json:"apps,omitempty"`
	// Fees are the latest that the account earned.
	Fees []income `json:"fees,omitempty"`
}

type income struct {
	Round  base.Round `json:"round"`
	Amount coins      `json:"amount"`
}

func (e *explorer) account(r *http.Request) (account, error) {
	address, err := web.PathValue(r, "address", base.ParseAddress)
	if err != nil {
		return account{}, err
	}
	after, err := web.QueryValue(r, "next", nil, index.ParsePlace)
	if err != nil {
		return account{}, err
	}
	final := e.Ledger.Final()
	a, err := final.Account(address)
	page := account{
		party: e.party(address), Round: final.Round(), Balance: coins(a.Balance),
		Status: serve.ParticipationOf(a).String(), Signer: e.party(a.AuthAddr), Keys: a.Keys,
	}
	if err == nil && a.Weight > 0 {
		page.Holdings, page.NextHoldings, err = e.holdings(r, final, address)
	}
	if err == nil && a.Weight > 0 {
		page.Apps, err = localStates(final, address)
	}
	if err != nil || e.Index == nil {
		return page, err
	}
	query := index.Query{Account: &address, MaxRound: page.Round, After: after}
	page.history, err = e.history(r.Context(), query, func(part *index.Entry) bool { return part.Concerns(address) })
	if err != nil {
		return page, err
	}
	fees, err := e.Index.Fees(address, 0, page.Round, pageSize)
	for _, fee := range fees {
		page.Fees = append(page.Fees, income{fee.Round, coins(fee.Amount)})
	}
	return page, err
}

// change returns what a payment did to a balance, with its sign. No sum overflows, since none exceeds the supply.
func change(entry *index.Entry, account base.Address) string {
	var in, out base.Amount
	t := entry.Txn
	if t.Sender == account {
		out = t.Amount + t.Fee + entry.Closing
	}
	if t.Receiver == account {
		in += t.Amount
	}
	if t.CloseTo == account {
		in += entry.Closing
	}
	if out > in {
		return "−" + (out - in).Coins()
	}
	return "+" + (in - out).Coins()
}
