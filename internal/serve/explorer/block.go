package explorer

import (
	"errors"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// storedBlock reads the transactions of a final block, one at a time. It needs no index.
type storedBlock struct {
	*ledger.BlockReader
	count int
}

func (v *view) openBlock(r base.Round) (*storedBlock, error) {
	reader, err := v.Ledger.ReadBlock(r)
	if err != nil {
		return nil, err
	}
	count, err := reader.Len()
	return &storedBlock{BlockReader: reader, count: count}, err
}

func (b *storedBlock) entry(offset int) (*index.Entry, error) {
	entry, err := index.ReadEntry(b.BlockReader, offset)
	if err != nil {
		return nil, err
	}
	return &entry, nil
}

// entries returns those that the block has from one offset up to another.
func (b *storedBlock) entries(from, to int) (entries []*index.Entry, _ error) {
	for offset := max(from, 0); offset < min(to, b.count); offset++ {
		entry, err := b.entry(offset)
		if err != nil {
			return nil, err
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

type block struct {
	blockSummary
	DevMode     bool        `json:"dev_mode"`
	Prev        base.Digest `json:"prev"`
	Seed        base.Digest `json:"seed"`
	PaysetRoot  base.Digest `json:"payset_root"`
	EffectsRoot base.Digest `json:"effects_root,omitzero"`
	HistoryRoot base.Digest `json:"history_root"`
	// Fees is nil if the node lacks the block's movements.
	Fees  *coins `json:"fees,omitempty"`
	Bytes int    `json:"bytes"`
	// Listed counts what the page leafs through: transactions, or the accounts of the genesis.
	Listed   int    `json:"listed"`
	Offset   int    `json:"offset"`
	PageSize int    `json:"page_size"`
	List     []row  `json:"list"`
	Funded   []move `json:"funded,omitempty"`
}

// pathRound reads a {round} that may be "latest", the last final one.
func (v *view) pathRound(r *http.Request) (base.Round, error) {
	if r.PathValue("round") == "latest" {
		return v.final.Round(), nil
	}
	return web.PathRound(r)
}

func (v *view) block(r *http.Request) (*block, error) {
	round, err := v.pathRound(r)
	if err != nil {
		return nil, err
	}
	offset, err := web.QueryValue(r, "offset", 0, web.ParseNumber[uint64])
	if err != nil {
		return nil, err
	}
	if final := v.final.Round(); round > final {
		return nil, web.Errorf(http.StatusNotFound, "Block %d is not final yet. The latest is %d.", round, final)
	}
	b, err := v.openBlock(round)
	if err != nil {
		return nil, err
	}
	page := &block{
		blockSummary: v.summary(b),
		DevMode:      v.recentStatus().DevMode,
		Prev:         b.Header.Prev,
		Seed:         base.Digest(b.Header.Seed),
		PaysetRoot:   b.Header.PaysetRoot,
		EffectsRoot:  b.Header.EffectsRoot,
		HistoryRoot:  b.Header.HistoryRoot,
		Listed:       b.count,
		PageSize:     pageSize,
		List:         []row{},
	}
	if round == 0 {
		page.Listed = len(v.Ledger.Genesis().Alloc)
	}
	page.Offset = int(min(offset, uint64(page.Listed)))
	if round == 0 {
		page.Funded = v.funded(page.Offset, min(page.Offset+pageSize, page.Listed))
	}
	if page.Fees, err = b.fees(); err != nil {
		return nil, err
	}
	if page.Bytes, err = b.PaysetSize(); err != nil {
		return nil, err
	}
	entries, err := b.entries(page.Offset, page.Offset+pageSize)
	for _, entry := range entries {
		page.List = append(page.List, v.rowOf(entry))
	}
	return page, err
}

func (b *storedBlock) fees() (*coins, error) {
	reward, err := b.Reward()
	switch {
	case errors.Is(err, ledger.ErrNoMovements):
		return nil, nil
	case reward == nil:
		return new(coins), err
	}
	return new(coins(reward.Amount)), nil
}

// funded returns the movements of some of the accounts of the genesis.
func (v *view) funded(from, to int) (moves []move) {
	for i := from; i < to; i++ {
		if m := v.Ledger.GenesisMovement(i); m != nil {
			moves = append(moves, v.move(m))
		}
	}
	return moves
}
