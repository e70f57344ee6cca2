package index

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// feesFromKey is there while rounds that version 1 indexed lack their fees.
var feesFromKey = store.IndexMeta.Key([]byte("fees"))

func feesKey(proposer base.Address, r base.Round) []byte {
	return codec.Append64(store.IndexFees.Key(proposer[:]), r)
}

func feesOf(entries []Entry) (fees base.Amount) {
	for i := range entries {
		fees += entries[i].Txn.Fee + (*avm.Effects)(&entries[i].Applied).InnerFees()
	}
	return fees
}

func addFees(batch *store.Batch, h *block.Header, entries []Entry) {
	fees := feesOf(entries)
	if fees > 0 {
		batch.Set(feesKey(h.Proposer, h.Round), codec.Append64(codec.Append64(nil, h.Time), fees))
	}
}

// openFees migrates version 1, which has no fees, by noting that they are yet to be added.
func (x *Index) openFees(version byte, p *progress) error {
	if version == 1 {
		batch := x.store.NewBatch()
		batch.Set(feesFromKey, codec.Append64(nil, p.end))
		batch.Set(progressKey, p.encode())
		if err := x.store.Write(batch); err != nil {
			return err
		}
	}
	_, err := x.store.View(feesFromKey, func(value []byte) error {
		in := codec.NewReader(value)
		x.feesFrom.Store(in.Uint64())
		return in.Done("the index")
	})
	return err
}

// backfillFees goes back through the rounds that lack their fees, as far as the node has blocks.
func (x *Index) backfillFees(ctx context.Context) error {
	for r := base.Round(x.feesFrom.Load()); r > x.store.First() && ctx.Err() == nil; r-- {
		header, entries, err := ReadBlock(x.ledger, r-1)
		if errors.Is(err, store.ErrPruned) {
			return nil
		} else if err != nil {
			return fmt.Errorf("indexing the fees of block %d: %w", r-1, err)
		}
		batch := x.store.NewBatch()
		addFees(batch, header, entries)
		batch.Set(feesFromKey, codec.Append64(nil, r-1))
		if err := x.store.WriteUnsynced(batch); err != nil {
			return err
		}
		x.feesFrom.Store(uint64(r - 1))
	}
	return nil
}

// Fees returns at most limit of an account's incomes in rounds first to last, newest first.
func (x *Index) Fees(account base.Address, first, last base.Round, limit int) ([]api.Income, error) {
	incomes := []api.Income{}
	span := store.Span{From: feesKey(account, first), To: append(feesKey(account, last), 0)}
	var readErr error
	err := x.store.WalkKeys(span, true, func(key []byte) bool {
		_, readErr = x.store.View(key, func(value []byte) error {
			in := codec.NewReader(slices.Concat(key[len(key)-8:], value))
			incomes = append(incomes, api.Income{
				Round:   base.Round(in.Uint64()),
				Seconds: base.Timestamp(in.Uint64()).Time().Unix(),
				Amount:  base.Amount(in.Uint64()),
			})
			return in.Done("fees in the index")
		})
		return readErr == nil && len(incomes) < limit
	})
	return incomes, errors.Join(err, readErr)
}

func (x *Index) serveFees(w http.ResponseWriter, r *http.Request) error {
	account, err := web.PathValue(r, "address", parseAccount)
	if err != nil {
		return err
	}
	q, err := parseQuery(r, account)
	if err != nil {
		return err
	}
	first, _ := x.Rounds()
	reply := api.Incomes{First: max(first, base.Round(x.feesFrom.Load()))}
	if reply.Round, err = x.current(r.Context(), q.MaxRound); err != nil {
		return err
	}
	if reply.Fees, err = x.Fees(*account, q.MinRound, min(q.MaxRound, reply.Round), q.Limit); err != nil {
		return err
	}
	return web.WriteJSON(w, reply)
}
