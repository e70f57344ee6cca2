package postgres

import (
	"cmp"
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
)

// value is what pgx takes for a column, where nil is NULL.
type value = any

// text returns NULL for what is absent.
func text[T interface{ String() string }](v *T) value {
	if v == nil {
		return nil
	}
	return (*v).String()
}

// number returns NULL for what is absent.
func number[T ~uint64](n *T) value {
	if n == nil {
		return nil
	}
	return uint64(*n)
}

// present makes a zero absent.
func present[T comparable](v T) *T {
	var zero T
	if v == zero {
		return nil
	}
	return &v
}

// list returns NULL for an empty one, and has no NULL in any other.
func list(items [][]byte) value {
	if len(items) == 0 {
		return nil
	}
	return api.Each(items, api.Listed)
}

func copyRows(ctx context.Context, tx pgx.Tx, table string, columns []string, n int, row func(int) []value) error {
	if n == 0 {
		return nil
	}
	rows := pgx.CopyFromSlice(n, func(i int) ([]value, error) { return row(i), nil })
	_, err := tx.CopyFrom(ctx, pgx.Identifier{table}, columns, rows)
	return err
}

var movementColumns = []string{
	"id", "cursor", "round", "time", "txid", "inner_index", "kind", "asset",
	"sender", "receiver", "amount", "sender_balance", "receiver_balance", "note",
}

// copyMovements numbers them after those that the table has.
func copyMovements(ctx context.Context, tx pgx.Tx, all []api.Movement, before int64) error {
	return copyRows(ctx, tx, "movements", movementColumns, len(all), func(i int) []value {
		m := &all[i]
		return []value{
			before + int64(i) + 1, m.Cursor, uint64(m.Round), m.Time, text(present(m.TxID)), int64(m.Inner),
			m.Kind.String(), uint64(m.Asset),
			text(m.From), text(m.To), uint64(m.Amount), number(m.FromBalance), number(m.ToBalance), m.Note,
		}
	})
}

// part is a client's transaction, or one of its inner ones.
type part struct {
	*api.IndexedTransaction
	outermost *api.IndexedTransaction
	// index counts as a movement's Inner does. parent is that of the call that made an inner transaction.
	index  int64
	parent *int64
}

// flatten puts each transaction before its inner ones.
func flatten(outermost []api.IndexedTransaction) []part {
	all := make([]part, 0, len(outermost))
	var add func(p part) (next int64)
	add = func(p part) int64 {
		all = append(all, p)
		next := p.index + 1
		for i := range p.Inner {
			next = add(part{IndexedTransaction: &p.Inner[i], outermost: p.outermost, index: next, parent: new(p.index)})
		}
		return next
	}
	for i := range outermost {
		add(part{IndexedTransaction: &outermost[i], outermost: &outermost[i]})
	}
	return all
}

// asset returns the one that the transaction names or created, or 0.
func (p part) asset() base.AssetID {
	switch {
	case p.Transfer != nil:
		return p.Transfer.Asset
	case p.Freeze != nil:
		return p.Freeze.Asset
	case p.Config != nil:
		return cmp.Or(p.Config.Asset, p.CreatedAsset)
	}
	return 0
}

var transactionColumns = []string{
	"round", "position", "time", "txid", "inner_index", "parent_index", "type", "sender", "fee",
	"group_id", "asset", "app", "note", "args", "logs",
}

func copyTransactions(ctx context.Context, tx pgx.Tx, all []part) error {
	noCall := new(api.IndexedCall)
	return copyRows(ctx, tx, "transactions", transactionColumns, len(all), func(i int) []value {
		p := all[i]
		outer, call := p.outermost, cmp.Or(p.Call, noCall)
		return []value{
			uint64(outer.Round), int64(outer.Offset) + p.index, time.Unix(outer.Seconds, 0),
			outer.ID.String(), p.index, p.parent, p.Type, p.Sender.String(), uint64(p.Fee),
			p.Group, number(present(p.asset())), number(present(cmp.Or(call.App, p.CreatedApp))),
			p.Note, list(call.Args), list(p.Logs),
		}
	})
}
