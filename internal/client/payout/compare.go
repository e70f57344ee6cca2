package payout

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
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

// comparison pairs the unpaid rows with the payments that other payouts made under the same label.
type comparison struct {
	*Payout
	unpaired []*payment
	pairs    map[int]*payment // By row.
	// noteUses counts the rows that have a note. One that only a single row has is a reference.
	noteUses map[string]int
	// surplus is, for each attempt, how many more of its payments have a row than have none.
	// An attempt's payments share their first valid round.
	surplus map[base.Round]int
	// wasWritten is true if this wallet has written a batch of these rows, which is as good as having begun them.
	wasWritten bool
}

func (c *comparison) contentOf(p *payment) content {
	return content{payee: p.Receiver, amount: p.Amount, note: c.ownNote(&p.PayoutPayment)}
}

func (c *comparison) isReference(note string) bool { return note != "" && c.noteUses[gist(note)] == 1 }

// inessential is what retyping a reference, or saving it from a spreadsheet, may change.
var inessential = regexp.MustCompile(`[^\pL\pN]+0*|^0+`)

func gist(note string) string {
	return cmp.Or(strings.ToLower(inessential.ReplaceAllString(note, "")), note)
}

// pair gives each row that has no payment the latest that is equal to it in the chosen parts.
// Those are zero for one that is not to be paired.
func (c *comparison) pair(parts func(content) content) {
	waiting := map[content][]*payment{}
	for _, p := range c.unpaired {
		key := parts(c.contentOf(p))
		waiting[key] = append(waiting[key], p)
	}
	delete(waiting, content{})
	taken := map[*payment]bool{}
	for n := 0; n < len(c.rows) && len(waiting) > 0; n++ {
		key := parts(c.content(n))
		if queue := waiting[key]; c.pairs[n] == nil && !c.isPaid(n) && len(queue) > 0 {
			c.pairs[n], waiting[key] = queue[len(queue)-1], queue[:len(queue)-1]
			taken[c.pairs[n]] = true
		}
	}
	c.unpaired = slices.DeleteFunc(c.unpaired, func(p *payment) bool { return taken[p] })
}

// compare returns the rows that were paid before, or refuses if only the payer can know.
func (p *Payout) compare(payments []payment) (*record, error) {
	c := comparison{Payout: p, pairs: map[int]*payment{}, noteUses: map[string]int{}, surplus: map[base.Round]int{}}
	c.wasWritten = !p.spec.SkipPaid && p.journal.wasWritten()
	for _, row := range p.rows {
		c.noteUses[gist(row.Note)]++
	}
	for i := range payments {
		c.surplus[payments[i].First]--
		if n, isRow := p.rowOf(&payments[i].PayoutPayment); isRow {
			c.pairs[n] = &payments[i]
		} else {
			c.unpaired = append(c.unpaired, &payments[i])
		}
	}
	byReference := func(kept content, note string) content {
		if !c.isReference(note) {
			return content{}
		}
		kept.note = gist(note)
		return kept
	}
	c.pair(func(all content) content { return all })
	c.pair(func(all content) content { return byReference(content{payee: all.payee}, all.note) })
	c.pair(func(all content) content { return content{payee: all.payee, amount: all.amount} })
	c.pair(func(all content) content { return byReference(content{amount: all.amount}, all.note) })
	// A payout that has begun has its own lease for each copy of a row. Any other is for a copy in a longer file.
	maps.DeleteFunc(c.pairs, func(n int, paid *payment) bool {
		return p.HasBegun() && c.contentOf(paid) == c.content(n) && !bytes.Equal(paid.Lease, c.leases[n][:])
	})
	for _, paid := range c.pairs {
		c.surplus[paid.First] += 2
	}
	return c.judge()
}

// verdict is what a row is to the payment that it is paired with.
type verdict uint8

const (
	same     verdict = iota // It is that payment.
	repeated                // It is that payment, or the same is due again.
	edited                  // It looks like that payment's row after a change.
	alike                   // It shares two parts with that payment, most likely by chance.
)

func (c *comparison) verdictOn(n int, allEqual bool) verdict {
	paid := c.pairs[n]
	row, was := c.content(n), c.contentOf(paid)
	isChanged := row != was && row.note != "" && was.note != ""
	switch {
	case isChanged && (c.surplus[paid.First] >= 0 || row.payee == was.payee && gist(row.note) == gist(was.note)):
		return edited
	case isChanged:
		return alike
	case c.spec.SkipPaid, row == was && (c.HasBegun() || c.wasWritten):
		return same
	case row != was, c.spec.HasStatuses, paid.labelUnknown && c.spec.Label != "":
		return repeated
	case allEqual, c.isReference(row.note):
		return same
	}
	return repeated
}

func (c *comparison) judge() (*record, error) {
	equal := 0
	for n, paid := range c.pairs {
		if c.contentOf(paid) == c.content(n) {
			equal++
		}
	}
	var found record
	var problems [alike]textfile.Problems
	advice := "Give --skip-paid to pay only the other rows, or a new --label to pay every row"
	for _, n := range c.inFileOrder() {
		paid, line := c.pairs[n], c.rows[n].Line
		if paid == nil {
			if twin := c.pairs[n-1]; twin != nil && c.rows[n].Note != "" && c.content(n) == c.content(n-1) &&
				!c.HasBegun() {
				problems[edited].Add(line, fmt.Errorf("it repeats a row that was paid in round %d", twin.Round))
			}
			continue
		}
		verdict := c.verdictOn(n, equal == len(c.rows))
		if verdict == alike {
			c.alike = append(c.alike, line)
			continue
		}
		if verdict != same {
			was := c.contentOf(paid)
			problems[verdict].Add(line, fmt.Errorf("%.8s… got %s with the note %.80q in round %d, by transaction %s",
				was.payee, c.spec.Spell(was.amount), was.note, paid.Round, paid.ID))
		}
		if paid.labelUnknown {
			advice = "An earlier release paid some, so their label is unknown. " +
				"Give --skip-paid to pay only the other rows, or --allow-gap if it was another label"
		}
		if err := c.checkNotSent(n, paid); err != nil {
			return nil, err
		}
		found.Earlier = append(found.Earlier, earlier{Row: n, Round: paid.Round, ID: paid.ID})
	}
	if err := problems[edited].Err(); err != nil {
		return nil, fmt.Errorf("%w\nSuch rows look like ones that were paid under this label, and then changed. "+
			"Remove them or put them back as they were, or pay them under a new --label if they are new", err)
	}
	if err := problems[repeated].Err(); err != nil {
		return nil, fmt.Errorf("%w\nSuch rows were paid before, and nothing more was sent. %s", err, advice)
	}
	return &found, nil
}

// checkNotSent refuses to leave a row out of an attempt that can still be confirmed, unless its lease is taken.
func (c *comparison) checkNotSent(n int, paid *payment) error {
	terms := c.groups[n/txn.MaxGroupSize].terms
	if terms == nil || terms.Marked && bytes.Equal(paid.Lease, c.leases[n][:]) {
		return nil
	}
	return fmt.Errorf("line %d looks as if another payout paid it in round %d, and what this one may have sent for it "+
		"is valid until round %d: run it again after that", c.rows[n].Line, paid.Round, terms.Last)
}
