package index

import (
	"cmp"
	"errors"
	"math"
	"net/http"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve"
	"github.com/allot-ledger/allot/internal/serve/web"
)

func (x *Index) describeHeader(h *block.Header, reward *payout) (api.IndexedBlock, error) {
	counter, err := x.ledger.Counter(h)
	if err != nil {
		return api.IndexedBlock{}, serve.BlockError(err)
	}
	g, network := x.ledger.Genesis(), x.ledger.GenesisHash()
	fees := cmp.Or(reward, new(payout)).fees
	paid := fees
	if x.DevMode {
		paid = 0
	}
	return api.IndexedBlock{
		Round:       h.Round,
		Seconds:     h.Time.Time().Unix(),
		GenesisID:   x.genesisID,
		GenesisHash: network[:],
		Prev:        h.Prev[:],
		Seed:        h.Seed[:],
		Root:        make([]byte, len(h.PaysetRoot)),
		PaysetRoot:  h.PaysetRoot[:],
		Proposer:    h.Proposer,
		Fees:        fees,
		Payout:      paid,
		Counter:     uint64(counter),
		Upgrade:     api.UpgradeState{Protocol: serve.ProtocolName(g, h.Version)},
	}, nil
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
	h, entries, reward, err := readBlock(x.ledger, round)
	if err != nil {
		return serve.BlockError(err)
	}
	b, err := x.describeHeader(h, reward)
	if err != nil {
		return err
	}
	if b.Payout > 0 {
		entries = append(entries, x.entryOf(reward))
	}
	b.Transactions = []api.IndexedTransaction{}
	for i := 0; i < len(entries) && !headerOnly; i++ {
		b.Transactions = append(b.Transactions, describe(&entries[i]))
	}
	return web.WriteJSON(w, &b)
}

// headerSearch is what is left to list of the headers that a request asks for.
type headerSearch struct {
	rounds
	period    period
	proposers []base.Address
}

func (p *parser) headerSearch() *headerSearch {
	round := web.ParseNumber[base.Round]
	s := &headerSearch{
		rounds:    rounds{first: param(p, "min-round", 0, round), last: param(p, "max-round", math.MaxUint64, round)},
		period:    p.period(),
		proposers: p.accounts("proposers"),
	}
	if after := optional(p, "next", round); after != nil {
		s.first = max(s.first, min(*after, math.MaxUint64-1)+1)
	}
	if expired, absent := p.accounts("expired"), p.accounts("absent"); expired != nil || absent != nil {
		s.first = math.MaxUint64 // No header here lists anybody so.
	}
	return s
}

func (x *Index) headers(w http.ResponseWriter, r *http.Request) error {
	p := &parser{r: r}
	s, page := p.headerSearch(), newList[base.Round, api.IndexedBlock](p)
	if p.err != nil {
		return p.err
	}
	current, err := x.Current(r.Context(), s.last)
	if err != nil {
		return err
	}
	kept := x.store.First()
	if s.first < kept && !x.ledger.IsFork() {
		start, err := x.startTime()
		if err != nil {
			return err
		} else if !s.period.startsAfter(start) {
			return gapError(kept)
		}
	}
	wanted, err := x.during(s.period, rounds{first: max(s.first, kept), last: min(s.last, current)})
	if err != nil {
		return err
	} else if first := x.store.First(); first > max(s.first, kept) && first >= wanted.first {
		return gapError(first) // Pruning has overtaken the search.
	}
	each := func(visit func(base.Round) bool) error {
		for at := wanted.first; at <= wanted.last && visit(at); {
			at++
		}
		return nil
	}
	err = page.fill(each, func(at base.Round) (*api.IndexedBlock, error) {
		h, err := x.store.Header(at)
		if errors.Is(err, store.ErrPruned) {
			return nil, gapError(x.store.First())
		}
		if err != nil || s.proposers != nil && !slices.Contains(s.proposers, h.Proposer) {
			return nil, serve.BlockError(err)
		}
		b, err := x.indexedHeader(&h)
		return &b, err
	})
	if err != nil {
		return err
	}
	return web.WriteJSON(w, api.HeaderPage{Blocks: page.items, Next: page.token(), Round: current})
}

// indexedHeader spares reading the block.
func (x *Index) indexedHeader(h *block.Header) (api.IndexedBlock, error) {
	reward, err := (&shelf{x: x}).payout(h.Round)
	if err != nil {
		return api.IndexedBlock{}, serve.BlockError(err)
	}
	return x.describeHeader(h, reward)
}
