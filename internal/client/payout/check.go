package payout

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/client/sheet"
)

// Summary is a payout in figures. Rows with a zero amount count only as Skipped.
type Summary struct {
	Rows     int         `json:"rows"`
	Payees   int         `json:"payees"`
	Skipped  int         `json:"skipped_rows"`
	Total    base.Amount `json:"total"`
	Fees     base.Amount `json:"fees"`
	PaidRows int         `json:"paid_rows"`
	Paid     base.Amount `json:"paid"`
}

// Summary returns the figures as far as the blocks have been read.
func (p *Payout) Summary() Summary { return p.summaryOf(func(int) bool { return true }) }

// Rest returns the figures of the rows that are neither known to be paid nor left out.
func (p *Payout) Rest() Summary { return p.summaryOf(p.isDue) }

func (p *Payout) summaryOf(counts func(row int) bool) Summary {
	s := Summary{Skipped: len(p.spec.Rows) - len(p.rows)}
	var last base.Address
	for n, row := range p.rows {
		if !counts(n) {
			continue
		}
		s.Rows, s.Total = s.Rows+1, s.Total+row.Amount
		if row.Address != last {
			s.Payees, last = s.Payees+1, row.Address
		}
		if p.isPaid(n) {
			s.PaidRows, s.Paid = s.PaidRows+1, s.Paid+row.Amount
		}
	}
	s.Fees = p.spec.Network.PlainFee() * base.Amount(s.Rows)
	return s
}

// isDone stops at the first unpaid row, where a summary goes over all.
func (p *Payout) isDone() bool {
	for n := range p.rows {
		if !p.isPaid(n) {
			return false
		}
	}
	return true
}

// EarlierRows counts those that other payouts are known to have paid.
func (p *Payout) EarlierRows() int { return len(p.earlier) - p.ownEarlier }

// LeftOut is a row that is not paid, since its payee cannot receive the asset.
type LeftOut struct {
	Line    int          `json:"line"`
	Address base.Address `json:"address"`
	Amount  base.Amount  `json:"amount"`
	// Reason is in words that follow the payee's name.
	Reason string `json:"reason"`
}

// LeftOut returns those rows in the file's order.
func (p *Payout) LeftOut() (rows []LeftOut) {
	for _, n := range p.inFileOrder() {
		if row, reason := p.rows[n], p.leftOut[n]; reason != nil && !p.isPaid(n) {
			rows = append(rows, LeftOut{row.Line, row.Address, row.Amount, reason.Error()})
		}
	}
	return rows
}

// PaidLines returns, in order, the lines of the rows that are known to be paid.
func (p *Payout) PaidLines() (lines []int) {
	for n, row := range p.rows {
		if p.isPaid(n) {
			lines = append(lines, row.Line)
		}
	}
	slices.Sort(lines)
	return lines
}

// AlikeLines returns those that count as new, though only the note or only the payee differs from an earlier payment.
func (p *Payout) AlikeLines() []int { return p.alike }

// Check learns what earlier runs got paid, on any machine, and whether the ledger would take all the rest.
// It sends nothing.
func (p *Payout) Check(ctx context.Context, node Node) error {
	sender, err := node.Account(ctx, p.spec.Sender)
	if err != nil {
		return err
	}
	var held client.Holding
	if p.spec.Asset != nil {
		if held, err = node.Holding(ctx, p.spec.Sender, p.spec.Asset.ID); err != nil {
			return err
		}
		sender.Round = max(sender.Round, held.Round)
	}
	if sender.Round < p.searched {
		return fmt.Errorf("the node is at round %d, but this payout has seen round %d: let the node catch up",
			sender.Round, p.searched)
	}
	if err := p.journal.checkUnfinished(sender.Round, p.spec.AllowGap); err != nil {
		return err
	}
	// Reading exactly as far as the balance's round counts each payment on one side only.
	if err := p.search(ctx, node, sender.Round); err != nil {
		return err
	}
	if err := p.learn(ctx, node); err != nil {
		return err
	}
	rest := p.Rest()
	if rest.Rows == 0 {
		return p.journal.finish()
	}
	if p.spec.Asset != nil {
		return p.checkAsset(ctx, node, sender, held)
	}
	if spare, ok := sender.Amount.Sub(rest.Total); !ok || spare < rest.Fees+sender.MinBalance {
		return fmt.Errorf("%s holds %s coins, which does not cover %s to pay, %s in fees and the minimum balance of %s",
			p.spec.Sender, sender.Amount.Coins(), rest.Total.Coins(), rest.Fees.Coins(), sender.MinBalance.Coins())
	}
	return p.checkSmallRows(ctx, node, sender.MinBalance)
}

func (p *Payout) checkAsset(ctx context.Context, node Node, sender api.Account, held client.Holding) error {
	id := p.spec.Asset.ID
	if err := held.Usable(id); err != nil {
		return fmt.Errorf("%s %w", p.spec.Sender, err)
	}
	unready, err := p.findProblems(ctx, func(ctx context.Context, row sheet.Row) (problem, err error) {
		h, err := node.Holding(ctx, row.Address, id)
		return h.Usable(id), err
	})
	if err != nil {
		return err
	}
	if p.spec.SkipUnready {
		p.leftOut = unready
	}
	rest := p.Rest()
	if held.Amount < base.Units(rest.Total) {
		return fmt.Errorf("%s holds %s, which does not cover %s to pay",
			p.spec.Sender, p.spec.Asset.Spell(held.Amount), p.spec.decimal(rest.Total))
	} else if spare, ok := sender.Amount.Sub(rest.Fees); !ok || spare < sender.MinBalance {
		return fmt.Errorf("%s holds %s coins, which does not cover %s in fees and the minimum balance of %s",
			p.spec.Sender, sender.Amount.Coins(), rest.Fees.Coins(), sender.MinBalance.Coins())
	}
	if p.spec.SkipUnready || len(unready) == 0 {
		return nil
	}
	for n, reason := range unready {
		unready[n] = fmt.Errorf("%s %w", p.rows[n].Address, reason)
	}
	return fmt.Errorf("%w\nGive --skip-unready to pay the others now, and these when you run it again",
		p.listProblems(unready))
}

// checkSmallRows finds the rows that would open an account with less than the minimum.
// That of a new account is at most the sender's.
func (p *Payout) checkSmallRows(ctx context.Context, node Node, most base.Amount) error {
	found, err := p.findProblems(ctx, func(ctx context.Context, row sheet.Row) (problem, err error) {
		if row.Amount >= most {
			return nil, nil
		}
		payee, err := node.Account(ctx, row.Address)
		if payee.Amount+row.Amount < payee.MinBalance {
			problem = fmt.Errorf("%s coins cannot open the account %s: the minimum balance is %s",
				row.Amount.Coins(), row.Address, payee.MinBalance.Coins())
		}
		return problem, err
	})
	return cmp.Or(err, p.listProblems(found))
}

// findProblems returns those of the unpaid rows, which it looks at side by side.
func (p *Payout) findProblems(
	ctx context.Context, check func(context.Context, sheet.Row) (problem, err error),
) (map[int]error, error) {
	found := make([]error, len(p.rows))
	workers, ctx := errgroup.WithContext(ctx)
	for first := range requests {
		workers.Go(func() (err error) {
			for n := first; n < len(p.rows) && err == nil; n += requests {
				if !p.isPaid(n) {
					found[n], err = check(ctx, p.rows[n])
				}
			}
			return err
		})
	}
	if err := workers.Wait(); err != nil {
		return nil, err
	}
	byRow := maps.Collect(slices.All(found))
	maps.DeleteFunc(byRow, func(_ int, problem error) bool { return problem == nil })
	return byRow, nil
}

func (p *Payout) listProblems(byRow map[int]error) error {
	var problems textfile.Problems
	for _, n := range p.inFileOrder() {
		if problem := byRow[n]; problem != nil {
			problems.Add(p.rows[n].Line, problem)
		}
	}
	return problems.Err()
}
