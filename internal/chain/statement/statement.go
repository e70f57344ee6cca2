// Package statement reads the statement of one balance from its pages, and writes it as CSV.
// It also turns days in a named time zone into instants. The command line and the explorer share it.
package statement

import (
	"errors"
	"fmt"
	"iter"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
)

// Rest asks for a later page. Its rounds take the place of all bounds of the first request, so that blocks which have
// come since change nothing.
type Rest struct {
	MinRound, MaxRound base.Round
	// After is the cursor at which the page before ended.
	After string
}

// Fetch gets a page, with the oldest row first. rest is nil for the first page.
type Fetch func(rest *Rest) (*api.Statement, error)

// Reader is a statement whose first page has come. It holds one page at a time.
type Reader struct {
	// Head is the first page, without its rows.
	Head api.Statement
	// IsFiltered is for the caller to set if it has asked for only some of the rows, which then need not add up.
	IsFiltered bool

	fetch Fetch
	page  *api.Statement
}

// Open fetches the first page, so that a refusal comes before anything is written.
func Open(fetch Fetch) (*Reader, error) {
	page, err := fetch(nil)
	if err != nil {
		return nil, err
	}
	r := &Reader{Head: *page, fetch: fetch, page: page}
	r.Head.Rows, r.Head.Next = nil, ""
	return r, nil
}

// Rows yields them once, oldest first. An error is the last thing it yields. It fails unless each row follows from
// the balance before it, and the last one leads to the closing balance.
func (r *Reader) Rows() iter.Seq2[*Row, error] {
	return func(yield func(*Row, error) bool) {
		if err := r.walk(func(row *Row) bool { return yield(row, nil) }); err != nil {
			yield(nil, err)
		}
	}
}

func (r *Reader) walk(visit func(*Row) bool) error {
	balance := r.Head.Opening
	for {
		for i := range r.page.Rows {
			row, err := RowOf(&r.page.Rows[i], r.Head.Account)
			switch {
			case err != nil:
				return err
			case row.Asset != r.Head.Asset:
				return fmt.Errorf("row %s of the statement is of another asset", row.ID)
			case row.before != balance && !r.IsFiltered:
				return fmt.Errorf("the statement does not add up: row %s starts from %d base units, not %d",
					row.ID, row.before, balance)
			case !visit(row):
				return nil
			}
			balance = row.Balance
		}
		if r.page.Next == "" {
			break
		}
		if err := r.turn(); err != nil {
			return err
		}
	}
	if balance != r.Head.Closing && !r.IsFiltered {
		return fmt.Errorf("the statement does not add up: its rows end at %d base units, and it closes at %d",
			balance, r.Head.Closing)
	}
	return nil
}

// turn fetches the next page.
func (r *Reader) turn() error {
	head := &r.Head
	page, err := r.fetch(&Rest{MinRound: head.MinRound, MaxRound: head.MaxRound, After: r.page.Next})
	switch {
	case err != nil:
		return err
	case page.Next == r.page.Next:
		return errors.New("the index gives the same page again")
	case page.MaxRound != head.MaxRound || page.Opening != head.Opening || page.Closing != head.Closing:
		return errors.New("the statement changed between two of its pages: did they come from different ledgers?")
	}
	r.page = page
	return nil
}

// OpeningText says in words what the opening balance is, and whether the node lacks what came before.
func (r *Reader) OpeningText() string {
	switch first := r.Head.MinRound; first {
	case 0:
		return "before the network began"
	case r.Head.First:
		return fmt.Sprintf("before round %d, the first that this node has", first)
	default:
		return fmt.Sprintf("before round %d", first)
	}
}

// ClosingText says in words what the closing balance is, and whether the period is over.
func (r *Reader) ClosingText() string {
	switch head := &r.Head; {
	case head.IsBeforeGenesis:
		return "before the network began"
	case head.HasEnded:
		return fmt.Sprintf("after round %d, the last of the period", head.MaxRound)
	default:
		return fmt.Sprintf("after round %d, the latest so far: the period has not ended", head.MaxRound)
	}
}
