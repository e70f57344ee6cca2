package index

import (
	"cmp"
	"errors"
	"math"
	"net/http"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/index/postings"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// Fees returns at most limit of an account's incomes in rounds first to last, newest first.
func (x *Index) Fees(account base.Address, first, last base.Round, limit int) ([]api.Income, error) {
	incomes := []api.Income{}
	err := x.read(func(r *reading) error {
		newestFirst := x.span(rounds{first: first, last: last}, true)
		for at := range postings.Places(r.ofAccount(account, rewarded), newestFirst) {
			p, err := r.payout(at.Round())
			if errors.Is(err, store.ErrPruned) {
				return nil
			} else if err != nil {
				return err
			}
			if p != nil && p.proposer == account {
				incomes = append(incomes, api.Income{Round: p.Round, Seconds: p.time.Time().Unix(), Amount: p.fees})
			}
			if len(incomes) == limit {
				break
			}
		}
		return nil
	})
	return incomes, err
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
	reply.First, _ = x.Rounds()
	return web.WriteJSON(w, reply)
}
