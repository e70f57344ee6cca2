package index

import (
	"cmp"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

type blockJSON struct {
	Round       base.Round    `json:"round"`
	Seconds     int64         `json:"timestamp"`
	GenesisID   string        `json:"genesis-id"`
	GenesisHash []byte        `json:"genesis-hash"`
	Prev        []byte        `json:"previous-block-hash"`
	Seed        []byte        `json:"seed"`
	Root        []byte        `json:"transactions-root"` // Zeros: no root here is of SHA-512/256.
	PaysetRoot  []byte        `json:"transactions-root-sha256"`
	Proposer    base.Address  `json:"proposer,omitzero"`
	Fees        base.Amount   `json:"fees-collected"`
	Payout      base.Amount   `json:"proposer-payout"`
	Counter     money.Counter `json:"txn-counter"`
	Upgrade     struct {
		Protocol string `json:"current-protocol"`
	} `json:"upgrade-state"`
	Transactions []transactionJSON `json:"transactions,omitzero"`
}

func (x *Index) describeHeader(h *block.Header, fees base.Amount) (b blockJSON, err error) {
	g, network := x.ledger.Genesis(), x.ledger.GenesisHash()
	b = blockJSON{
		Round: h.Round, Seconds: h.Time.Time().Unix(), GenesisID: g.ID(), GenesisHash: network[:], Prev: h.Prev[:], Seed: h.Seed[:],
		Root: make([]byte, len(h.PaysetRoot)), PaysetRoot: h.PaysetRoot[:], Proposer: h.Proposer, Fees: fees, Payout: fees,
	}
	b.Upgrade.Protocol = serve.ProtocolName(g, h.Version)
	b.Counter, err = x.ledger.Counter(h)
	return b, serve.BlockError(err)
}

// payout is the payment by which Algorand's indexer and algokit-subscriber show a proposer's fees. Nobody signed it.
func (b *blockJSON) payout() *txn.Signed {
	t := txn.Transaction{
		Type: txn.Pay, Receiver: b.Proposer, Amount: b.Payout, FirstValid: b.Round, LastValid: b.Round,
		GenesisID: b.GenesisID, GenesisHash: base.Digest(b.GenesisHash), Note: fmt.Appendf(nil, "ProposerPayout for Round %d", b.Round),
	}
	return new(t.Unsigned(nil))
}

func (x *Index) block(w http.ResponseWriter, r *http.Request) error {
	round, roundErr := web.PathRound(r)
	headerOnly, err := web.QueryValue(r, "header-only", false, web.ParseBool)
	if err := cmp.Or(roundErr, err); err != nil {
		return err
	} else if round > x.ledger.Final().Round() {
		return web.Errorf(http.StatusNotFound, "error while looking up block for round '%d': it is not final yet", round)
	}
	h, entries, err := ReadBlock(x.ledger, round)
	if err != nil {
		return serve.BlockError(err)
	}
	b, err := x.describeHeader(h, feesOf(entries))
	if err != nil {
		return err
	}
	if b.Transactions = []transactionJSON{}; b.Payout > 0 {
		last := &entries[len(entries)-1]
		entries = append(entries, Entry{Place: Place{round, last.Offset + 1}, Time: h.Time, Txn: b.payout(), InnerBefore: last.InnerBefore + last.innerCount()})
	}
	for i := 0; i < len(entries) && !headerOnly; i++ {
		b.Transactions = append(b.Transactions, describe(&entries[i]))
	}
	return web.WriteJSON(w, &b)
}

func parseAccounts(text string) (accounts []base.Address, err error) {
	for word := range strings.SplitSeq(text, ",") {
		address, err := base.ParseAddress(word)
		if err != nil {
			return nil, err
		}
		accounts = append(accounts, address)
	}
	return accounts, nil
}

func (x *Index) headers(w http.ResponseWriter, r *http.Request) error {
	p, round := &parser{r: r}, web.ParseNumber[base.Round]
	indexed, _ := x.Rounds()
	first, last := max(param(p, "min-round", 0, round), indexed, x.store.First()), param(p, "max-round", math.MaxUint64, round)
	if r.URL.Query().Get("next") != "" {
		first = max(first, min(param(p, "next", 0, round), math.MaxUint64-1)+1)
	}
	after, before := param(p, "after-time", time.Time{}, parseTime), param(p, "before-time", time.Time{}, parseTime)
	proposers, page := param(p, "proposers", nil, parseAccounts), newList[base.Round, blockJSON](p)
	if p.err != nil {
		return p.err
	}
	current, err := x.current(r.Context(), last)
	// Headers here list nobody as expired or absent.
	more := r.URL.Query().Get("expired") == "" && r.URL.Query().Get("absent") == ""
	for at := first; more && at <= min(last, current) && err == nil; at++ {
		var h block.Header
		if h, err = x.store.Header(at); err != nil {
			return serve.BlockError(err)
		}
		var b blockJSON
		when := h.Time.Time().Truncate(time.Second)
		wanted := when.After(after) && (before.IsZero() || when.Before(before)) && (proposers == nil || slices.Contains(proposers, h.Proposer))
		if wanted {
			b, err = x.indexedHeader(&h)
		}
		more = page.offer(at, b, wanted)
	}
	return page.write(w, "blocks", current, err)
}

// indexedHeader takes the fees from the index, which spares reading the block.
func (x *Index) indexedHeader(h *block.Header) (blockJSON, error) {
	incomes, err := x.Fees(h.Proposer, h.Round, h.Round, 1)
	if err != nil {
		return blockJSON{}, err
	}
	return x.describeHeader(h, append(incomes, Income{})[0].Amount)
}
