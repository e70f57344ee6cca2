package index

import (
	"cmp"
	"errors"
	"math"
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

func feesKey(proposer base.Address, r base.Round) []byte {
	return codec.Append64(store.IndexFees.Key(proposer[:]), r)
}

func feesOf(entries []Entry) (fees base.Amount) {
	for i := range entries {
		fees += entries[i].Txn.Fee + (*avm.Effects)(&entries[i].Applied).InnerFees()
	}
	return fees
}

// addFees notes a block's under its proposer, and under the ID of its payout.
func (x *Index) addFees(batch *store.Batch, h *block.Header, entries []Entry) {
	p := payoutOf(h, entries)
	if p != nil {
		batch.Set(feesKey(h.Proposer, h.Round), codec.Append64(codec.Append64(nil, h.Time), p.fees))
		x.addPayout(batch, p)
	}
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

func (x *Index) serveFees(w http.ResponseWriter, r *http.Request) (err error) {
	p, round := &parser{r: r}, web.ParseNumber[base.Round]
	account, limit := p.pathAccount(), p.limit()
	// This route's own document says that a max-round of 0 is no bound, and `allot history` has sent it so.
	from, to := param(p, "min-round", 0, round), cmp.Or(param(p, "max-round", 0, round), math.MaxUint64)
	if p.err != nil {
		return p.err
	}
	var reply api.Incomes
	if reply.Round, err = x.Current(r.Context(), to); err != nil {
		return err
	}
	if reply.Fees, err = x.Fees(account, from, min(to, reply.Round), limit); err != nil {
		return err
	}
	first, _ := x.Rounds()
	reply.First = max(first, base.Round(x.feesFrom.Load()))
	return web.WriteJSON(w, reply)
}
