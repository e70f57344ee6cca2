package payout

import (
	"context"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
)

// content is what a row or a payment says.
type content struct {
	payee  base.Address
	amount base.Amount
	note   string
}

func (p *Payout) content(n int) content {
	row := content{payee: p.rows[n].Address, amount: p.rows[n].Amount}
	if !p.DropsNotes() {
		row.note = p.rows[n].Note
	}
	return row
}

// comparison pairs the rows of a payout that has not begun with the payments made before under its label.
type comparison struct {
	*Payout
	unpaired []*api.PayoutPayment
	pairs    map[int]*api.PayoutPayment // By row.
	// noteUses counts the rows that have a note. One that only a single row has is a reference.
	noteUses map[string]int
}

func (c *comparison) contentOf(payment *api.PayoutPayment) content {
	return content{payee: payment.Receiver, amount: payment.Amount, note: c.ownNote(payment)}
}

func (c *comparison) isReference(note string) bool { return note != "" && c.noteUses[note] == 1 }

// pair gives each row that has no payment the latest that is equal to it in the chosen parts.
// Those are zero for one that is not to be paired.
func (c *comparison) pair(parts func(content) content) {
	waiting := map[content][]*api.PayoutPayment{}
	for _, payment := range c.unpaired {
		key := parts(c.contentOf(payment))
		waiting[key] = append(waiting[key], payment)
	}
	delete(waiting, content{})
	taken := map[*api.PayoutPayment]bool{}
	for n := range c.rows {
		key := parts(c.content(n))
		if queue := waiting[key]; c.pairs[n] == nil && len(queue) > 0 {
			c.pairs[n], waiting[key] = queue[len(queue)-1], queue[:len(queue)-1]
			taken[c.pairs[n]] = true
		}
	}
	c.unpaired = slices.DeleteFunc(c.unpaired, func(payment *api.PayoutPayment) bool { return taken[payment] })
}

// compare settles which rows were paid before, or refuses if only the payer can know.
func (p *Payout) compare(ctx context.Context, node Node, marked []api.PayoutPayment) error {
	if p.shownFrom > 1 && !p.spec.AllowGap {
		return fmt.Errorf("the node cannot show whom this account paid before round %d, so rows might be paid twice: "+
			"use an Allot node that has every block, or give --allow-gap if none of these rows was paid before then",
			p.shownFrom)
	}
	unmarked, err := p.unmarked(ctx, node)
	payments := slices.Concat(unmarked, marked)
	if err != nil || len(payments) == 0 {
		return err
	}
	c := comparison{Payout: p, pairs: map[int]*api.PayoutPayment{}, noteUses: map[string]int{}}
	for _, row := range p.rows {
		c.noteUses[row.Note]++
	}
	for i := range payments {
		if n, isRow := p.rowOf(&payments[i]); isRow {
			c.pairs[n] = &payments[i]
		} else {
			c.unpaired = append(c.unpaired, &payments[i])
		}
	}
	c.pair(func(all content) content { return all })
	c.pair(func(all content) content { return content{payee: all.payee, amount: all.amount} })
	c.pair(func(all content) content {
		if !c.isReference(all.note) {
			return content{}
		}
		return content{payee: all.payee, note: all.note}
	})
	return c.judge(payments)
}

// judge takes a row for paid if its reference says so, or if all rows were. Any other may be due again.
func (c *comparison) judge(payments []api.PayoutPayment) error {
	// The payments of one attempt share their first valid round. A file with half of them is an edit of theirs.
	surplus := map[base.Round]int{}
	for _, payment := range payments {
		surplus[payment.First]--
	}
	equal := 0
	for n, payment := range c.pairs {
		surplus[payment.First] += 2
		if c.contentOf(payment) == c.content(n) {
			equal++
		}
	}
	var found record
	var edited, repeated textfile.Problems
	for _, n := range c.inFileOrder() {
		payment := c.pairs[n]
		if payment == nil {
			continue
		}
		row, paid, line := c.content(n), c.contentOf(payment), c.rows[n].Line
		switch isChanged := row != paid && row.note != "" && paid.note != ""; {
		case isChanged && surplus[payment.First] < 0:
			c.alike = append(c.alike, line)
			continue
		case isChanged:
			edited.Add(line, fmt.Errorf("this payee got %s with the note %.80q in round %d",
				c.spec.Spell(paid.amount), paid.note, payment.Round))
		case equal < len(c.rows) && (row != paid || !c.isReference(row.note)) && !c.spec.SkipPaid:
			repeated.Add(line, fmt.Errorf("this payee got %s in round %d, by transaction %s",
				c.spec.Spell(paid.amount), payment.Round, payment.ID))
		}
		found.Earlier = append(found.Earlier, earlier{Row: n, Round: payment.Round, ID: payment.ID})
	}
	if err := edited.Err(); err != nil {
		return fmt.Errorf("%w\nSuch rows look like ones that were paid before under this label, and then changed. "+
			"Put them back as they were, or, if they are new payments, pay them under a new --label", err)
	}
	if err := repeated.Err(); err != nil {
		return fmt.Errorf("%w\nSuch rows were paid before under this label, and nothing was sent now. "+
			"Give --skip-paid to pay only the other rows, or a new --label to pay every row", err)
	}
	if found.Earlier == nil {
		return nil
	}
	c.unrecorded = &found
	return c.replay(&found)
}
