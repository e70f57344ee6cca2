package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
)

// Statement is History with the fees that the account earned, so that the changes add up to those of its balance.
// incomplete hears if the index lacks rounds before first.
func (x *Indexer) Statement(
	ctx context.Context, account base.Address, q Query, incomplete func(first base.Round),
) iter.Seq2[Transaction, error] {
	return func(yield func(Transaction, error) bool) {
		fees, count := feeReader{x: x, account: account, query: q}, uint64(0)
		if err := fees.fill(ctx); err != nil {
			yield(Transaction{}, err)
			return
		}
		warned := fees.first > max(q.MinRound, 1)
		if warned {
			incomplete(fees.first)
		}
		if q.Asset != 0 { // Fees are coins.
			fees.page, fees.done = nil, true
		}
		q.MaxRound = cmp.Or(fees.upTo, q.MaxRound) // Both lists end at one round.
		emit := func(p Transaction, err error) bool {
			count++
			return yield(p, err) && err == nil && count != q.Limit
		}
		// A block's fees come after its transactions, so here before them.
		feesFrom := func(r base.Round) bool {
			for len(fees.page) > 0 && fees.page[0].Round >= r {
				next := fees.page[0]
				fees.page = fees.page[1:]
				if !emit(next, nil) {
					return false
				}
				if err := fees.fill(ctx); err != nil {
					return emit(Transaction{}, err)
				}
			}
			return true
		}
		history := q
		if warned { // The index refuses a start that it lacks. Without one it gives what it has, and refuses the end.
			history.MinRound = 0
		}
		for p, err := range x.History(ctx, account, history) {
			first, isGap := HistoryStart(err)
			if isGap && !warned {
				incomplete(first)
			}
			if isGap || err == nil && p.Round < q.MinRound {
				break
			}
			if err == nil && !feesFrom(p.Round) || !emit(p, err) {
				return
			}
		}
		feesFrom(0)
	}
}

// FeeIncome is the Type of a Transaction that stands for the fees of a block, which its proposer gets.
const FeeIncome = "fees"

// feeReader pages through an account's fee income.
type feeReader struct {
	x           *Indexer
	account     base.Address
	query       Query
	page        []Transaction
	first, upTo base.Round
	done        bool
}

func (f *feeReader) fill(ctx context.Context) error {
	if len(f.page) > 0 || f.done {
		return nil
	}
	path := fmt.Sprintf("/allot/v1/accounts/%s/fees?min-round=%d", f.account, f.query.MinRound)
	if f.query.MaxRound != 0 {
		path += fmt.Sprint("&max-round=", f.query.MaxRound)
	}
	reply, err := get[api.Incomes](ctx, &f.x.server, path)
	f.done = true
	if IsNotFound(err) { // Another program's index.
		return nil
	}
	f.first, f.upTo = reply.First, min(reply.Round, cmp.Or(f.query.MaxRound, reply.Round))
	for _, fee := range reply.Fees {
		if f.query.MaxRound != 0 && fee.Round > f.query.MaxRound {
			return errors.New("the index gives the same fees again")
		}
		f.page = append(f.page, Transaction{
			Round:    fee.Round,
			Time:     time.Unix(fee.Seconds, 0).UTC(),
			Type:     FeeIncome,
			Receiver: f.account,
			Amount:   fee.Amount,
		})
		f.query.MaxRound, f.done = fee.Round.Back(1), fee.Round <= 1
	}
	return err
}
