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
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

func (x *Index) describeHeader(h *block.Header, fees base.Amount) (api.IndexedBlock, error) {
	counter, err := x.ledger.Counter(h)
	if err != nil {
		return api.IndexedBlock{}, serve.BlockError(err)
	}
	g, network := x.ledger.Genesis(), x.ledger.GenesisHash()
	return api.IndexedBlock{
		Round:       h.Round,
		Seconds:     h.Time.Time().Unix(),
		GenesisID:   g.ID(),
		GenesisHash: network[:],
		Prev:        h.Prev[:],
		Seed:        h.Seed[:],
		Root:        make([]byte, len(h.PaysetRoot)),
		PaysetRoot:  h.PaysetRoot[:],
		Proposer:    h.Proposer,
		Fees:        fees,
		Payout:      fees,
		Counter:     uint64(counter),
		Upgrade:     api.UpgradeState{Protocol: serve.ProtocolName(g, h.Version)},
	}, nil
}

// payout is the payment by which Algorand's indexer and algokit-subscriber show a proposer's fees. Nobody signed it.
func payout(b *api.IndexedBlock) *txn.Signed {
	t := txn.Transaction{
		Type:        txn.Pay,
		Receiver:    b.Proposer,
		Amount:      b.Payout,
		FirstValid:  b.Round,
		LastValid:   b.Round,
		GenesisID:   b.GenesisID,
		GenesisHash: base.Digest(b.GenesisHash),
		Note:        fmt.Appendf(nil, "ProposerPayout for Round %d", b.Round),
	}
	return new(t.Unsigned(nil))
}

func (x *Index) block(w http.ResponseWriter, r *http.Request) error {
	round, roundErr := web.PathRound(r)
	headerOnly, err := web.QueryValue(r, "header-only", false, web.ParseBool)
	if err := cmp.Or(roundErr, err); err != nil {
		return err
	} else if round > x.ledger.Final().Round() {
		return web.Errorf(http.StatusNotFound,
			"error while looking up block for round '%d': it is not final yet", round)
	}
	h, entries, err := ReadBlock(x.ledger, round)
	if err != nil {
		return serve.BlockError(err)
	}
	b, err := x.describeHeader(h, feesOf(entries))
	if err != nil {
		return err
	}
	if b.Payout > 0 {
		last := &entries[len(entries)-1]
		entries = append(entries, Entry{
			Place:       Place{round, last.Offset + 1},
			Time:        h.Time,
			Txn:         payout(&b),
			InnerBefore: last.InnerBefore + last.innerCount(),
		})
	}
	b.Transactions = []api.IndexedTransaction{}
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
	first := max(param(p, "min-round", 0, round), indexed, x.store.First())
	last := param(p, "max-round", math.MaxUint64, round)
	if r.URL.Query().Get("next") != "" {
		first = max(first, min(param(p, "next", 0, round), math.MaxUint64-1)+1)
	}
	after, before := param(p, "after-time", time.Time{}, parseTime), param(p, "before-time", time.Time{}, parseTime)
	proposers, page := param(p, "proposers", nil, parseAccounts), newList[base.Round, api.IndexedBlock](p)
	if p.err != nil {
		return p.err
	}
	current, err := x.current(r.Context(), last)
	if err != nil {
		return err
	}
	// Headers here list nobody as expired or absent.
	more := r.URL.Query().Get("expired") == "" && r.URL.Query().Get("absent") == ""
	for at := first; more && at <= min(last, current); at++ {
		h, err := x.store.Header(at)
		if err != nil {
			return serve.BlockError(err)
		}
		when := h.Time.Time().Truncate(time.Second)
		inTime := when.After(after) && (before.IsZero() || when.Before(before))
		wanted := inTime && (proposers == nil || slices.Contains(proposers, h.Proposer))
		var b api.IndexedBlock
		if wanted {
			if b, err = x.indexedHeader(&h); err != nil {
				return err
			}
		}
		more = page.offer(at, b, wanted)
	}
	return page.write(w, api.HeaderPage{Blocks: page.items, Next: page.token(), Round: current})
}

// indexedHeader takes the fees from the index, which spares reading the block.
func (x *Index) indexedHeader(h *block.Header) (api.IndexedBlock, error) {
	incomes, err := x.Fees(h.Proposer, h.Round, h.Round, 1)
	if err != nil {
		return api.IndexedBlock{}, err
	}
	return x.describeHeader(h, append(incomes, api.Income{})[0].Amount)
}
