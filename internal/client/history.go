package client

import (
	"context"
	"fmt"
	"iter"
	"net/url"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/movement"
	"github.com/allot-ledger/allot/internal/chain/statement"
)

// FeeIncome is the Type of a row that stands for the fees of a block, which its proposer gets.
// The other rows that no transaction made have their movement's kind: genesis, or opening.
const FeeIncome = "fees"

// HistoryRow is a transaction, perhaps an inner one, with its own movements and what they did to one balance.
type HistoryRow struct {
	Transaction
	Change statement.Change `json:"change"`
	// Balance is the one after it, or nil if none of its movements concerns that.
	Balance *base.Units `json:"balance,omitempty"`
}

// Query narrows a history. Zero leaves a bound open.
type Query struct {
	MinRound, MaxRound base.Round
	Limit              uint64
	// Asset also makes the rows tell the changes of that holding, and not of coins.
	Asset base.AssetID
}

func (q Query) values() url.Values {
	values := url.Values{"limit": {fmt.Sprint(pageSize)}}
	for name, n := range map[string]uint64{
		"min-round": uint64(q.MinRound),
		"max-round": uint64(q.MaxRound),
		"asset":     uint64(q.Asset),
		"limit":     min(q.Limit, pageSize),
	} {
		if n != 0 {
			values.Set(name, fmt.Sprint(n))
		}
	}
	return values
}

// History yields what an account took part in, newest first. Without bounds, the changes add up to its balance.
// An error is the last thing it yields. HistoryStart knows the one that says that the index lacks the rest.
func (x *Indexer) History(ctx context.Context, account base.Address, q Query) iter.Seq2[*HistoryRow, error] {
	return func(yield func(*HistoryRow, error) bool) {
		var count uint64
		err := x.walkHistory(ctx, account, q, func(row *HistoryRow) bool {
			count++
			return yield(row, nil) && count != q.Limit
		})
		if err != nil {
			yield(nil, err)
		}
	}
}

func (x *Indexer) walkHistory(ctx context.Context, account base.Address, q Query, visit func(*HistoryRow) bool) error {
	for values := q.values(); ; {
		page, err := getBooks[api.History](ctx, x, account, "history", values)
		if err != nil {
			return err
		} else if page.Next != "" && page.Next == values.Get("next") {
			return errSamePage
		}
		for i := range page.Events {
			rows, err := rowsOf(&page.Events[i], movement.Holding{Account: account, Asset: q.Asset})
			if err != nil {
				return err
			}
			for _, row := range slices.Backward(rows) {
				if !visit(row) {
					return nil
				}
			}
		}
		switch {
		case page.Next != "":
			values.Set("next", page.Next)
		case page.First > q.MinRound:
			message := fmt.Sprintf("the index is complete only from round %d on", page.First)
			return &Error{Message: message, FirstRound: page.First}
		default:
			return nil
		}
	}
}

// rowsOf returns the parts of an event that a balance's history lists, in the order in which they happened.
func rowsOf(event *api.HistoryEvent, h movement.Holding) (rows []*HistoryRow, _ error) {
	records, err := recordsOf(event.Movements)
	if err != nil {
		return nil, err
	}
	add := func(p Transaction, inner uint32, isNamed bool) {
		row := &HistoryRow{Transaction: p}
		for _, m := range records {
			if m.Inner == inner {
				row.Movements = append(row.Movements, Movement{Movement: m})
			}
		}
		concerns := func(m Movement) bool { return m.Concerns(h.Account) }
		isOfAsset := h.Asset == movement.Coins || p.Asset != nil && p.Asset.ID == h.Asset
		if isOfAsset && (isNamed || slices.ContainsFunc(row.Movements, concerns)) {
			row.settle(h)
			rows = append(rows, row)
		}
	}
	if event.Transaction == nil && len(records) == 1 {
		add(incomeOf(&event.Movements[0], h.Account), 0, false)
	} else if event.Transaction != nil {
		for n, t := range partsOf(event.Transaction) {
			p := fromIndex(t)
			p.ID, p.Inner = event.Transaction.ID, n > 0
			add(p, uint32(n), p.names(h.Account))
		}
	}
	return rows, nil
}

// partsOf returns t and then its inner transactions, as movements number them.
func partsOf(t *api.IndexedTransaction) []*api.IndexedTransaction {
	parts := []*api.IndexedTransaction{t}
	for i := range t.Inner {
		parts = append(parts, partsOf(&t.Inner[i])...)
	}
	return parts
}

func (p *Transaction) names(account base.Address) bool {
	a := orZero(p.Asset)
	return slices.Contains([]base.Address{p.Sender, p.Receiver, p.CloseTo, a.Holder, a.Receiver, a.CloseTo}, account)
}

// incomeOf describes a movement that no transaction made as a payment from nobody.
func incomeOf(m *api.Movement, account base.Address) Transaction {
	p := Transaction{Round: m.Round, Time: m.Time.Truncate(time.Second), Type: m.Kind.String()}
	if m.Kind == movement.Reward {
		p.Type = FeeIncome
	}
	if m.Asset == movement.Coins {
		p.Receiver, p.Amount = account, base.Amount(m.Amount)
	} else {
		p.Asset = &AssetPart{ID: m.Asset, Action: "opening", Amount: m.Amount, Receiver: account}
	}
	return p
}

// settle reads the change from the balances that the row's movements state.
func (r *HistoryRow) settle(h movement.Holding) {
	var gained, lost base.Units
	for _, m := range r.Movements {
		if m.Asset != h.Asset || !m.Concerns(h.Account) {
			continue
		}
		r.Balance = new(m.After(h.Account))
		if change := statement.Between(m.Before(h.Account), *r.Balance); change.IsLoss {
			lost += change.Units
		} else {
			gained += change.Units
		}
	}
	r.Change = statement.Between(lost, gained)
}
