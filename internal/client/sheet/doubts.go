package sheet

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
)

var (
	leadingGroup = regexp.MustCompile(`^\+?[1-9]\d{0,2}$`)
	laterGroup   = regexp.MustCompile(`^\d{3}(\.\d+)?$`)
	wholePart    = regexp.MustCompile(`^\+?(\d+|\d{1,3}([. ]\d{3})+)$`)
)

// checkSplit catches an amount that an unquoted comma has cut in two.
func (p *parser) checkSplit(rec record) error {
	amount, next := rec.cell(p.amount), rec.cell(p.amount+1)
	const split = "a comma may have split the amount \"%.30s,%.30s\": " +
		"put it in quotes, or write it with a decimal point and no other mark"
	const orFlag = split + "; if they are two cells, give --no-split"
	if p.separator == ',' && isNumeric(next) && len(rec.cells) > p.width {
		return fmt.Errorf(split, amount, next)
	}
	if rec.filled(p.width) > 0 {
		return fmt.Errorf("it has more than the %d cells of the first row: put a cell that holds %q in quotes",
			p.width, p.separator)
	}
	if p.separator != ',' || p.options.NoSplit {
		return nil
	}
	// Cells in quotes, or with a space between, are not side by side in the source.
	if c := p.column(p.amount + 1); c.heading == "" && isNumeric(next) ||
		next != "" && strings.Contains(rec.source, amount+","+next) && c.mayContinue(amount, next) {
		return fmt.Errorf(orFlag, amount, next)
	}
	if before := rec.cell(p.amount - 1); strings.HasPrefix(amount, "0") && laterGroup.MatchString(amount) &&
		leadingGroup.MatchString(before) && strings.Contains(rec.source, before+","+amount) {
		return fmt.Errorf(orFlag, before, amount)
	}
	return nil
}

// mayContinue is true if a cell of the column looks more like the rest of an amount than like its own.
func (c column) mayContinue(amount, cell string) bool {
	cell, _ = cutUnit(cell)
	numeric := !c.prose && (c.quantity || c.holding || c.payment)
	if leadingGroup.MatchString(amount) && laterGroup.MatchString(cell) {
		if c.label && !c.prose && !strings.Contains(cell, ".") {
			return cell == "000"
		}
		return !numeric || cell[0] == '0'
	}
	return c.prose && cell != "" && allDigits(cell) && wholePart.MatchString(amount) &&
		(len(cell) <= 3 || amount == "0")
}

// checkRivals refuses a column that was not chosen, and would pay other money or other people.
func (p *parser) checkRivals(rec record, payee base.Address, amount number) error {
	for i, cell := range rec.cells {
		c := p.column(i)
		if cell == "" || i == p.address || i == p.amount || i == p.note || i == p.name || i == p.status {
			continue
		}
		if p.options.AddressColumn == "" && !c.sender && resemblesAddress(cell) {
			if other, err := base.ParseAddress(strings.ToUpper(cell)); err == nil && other != payee {
				return p.either(rec.line, p.address, i, "address")
			}
		}
		if p.options.AmountColumn != "" || p.header == nil || c.label || c.quantity || c.scale || c.currency ||
			c.status == statusDone || !c.payment && (p.surelyAmount || c.prose || c.heading == "") {
			continue
		}
		bare, _ := cutUnit(cell)
		if other, err := parseNumber(bare, amount.unit); err == nil && !other.mayEqual(amount) {
			return p.either(rec.line, p.amount, i, "amount")
		}
	}
	return nil
}

func (l *layout) either(line, one, other int, what string) error {
	one, other = min(one, other), max(one, other)
	return fmt.Errorf("line %d: columns %d and %d could both hold the %s: give --%s-column %s or --%[5]s-column %[7]s",
		line, one+1, other+1, what, what, l.flagValue(one), l.flagValue(other))
}

// total is a row of sums.
type total struct {
	record
	after int  // How many rows come before it.
	grand bool // Whether its label names no part of the file.
}

func (p *parser) totalIn(rec record) (t total, ok bool) {
	if resemblesAddress(rec.cell(p.address)) {
		return t, false
	}
	for _, cell := range rec.cells {
		t.grand = t.grand || slices.Contains(grandTotals, normal(cell))
		ok = ok || t.grand || totalWords.MatchString(spaced(cell))
	}
	t.record, t.after = rec, len(p.rows)
	return t, ok
}

// checkTotals wants each to be the sum of the rows from it to another total, or to an end of the
// file. A payee who is mistaken for one is thus not lost. sums[i] is that of the first i rows.
func (p *parser) checkTotals(sums []base.Amount) {
	whole, grands := sums[len(sums)-1], 0
	bounds := map[base.Amount]bool{0: true, whole: true}
	for _, t := range p.totals {
		bounds[sums[t.after]] = true
		if t.grand {
			grands++
		}
	}
	var since base.Amount
	for _, t := range p.totals {
		here, sole := sums[t.after], t.grand && grands == 1
		bare, unit := cutUnit(t.cell(p.amount))
		stated, err := parseNumber(bare, cmp.Or(unit, p.amounts[max(t.after-1, 0)].unit))
		fits := func(amount base.Amount) bool {
			if sole {
				return amount == whole
			}
			above, isAbove := here.Sub(amount)
			below, isBelow := here.Add(amount)
			return isAbove && bounds[above] || isBelow && bounds[below]
		}
		if sole {
			here, since = whole, 0
		}
		if err != nil || (!stated.point || !fits(stated.byPoint)) && (!stated.comma || !fits(stated.byComma)) {
			p.problems.Add(t.line, fmt.Errorf("the total is given as %.40q, but the rows add up to %s",
				t.cell(p.amount), p.options.Asset.spell(here-since)))
		}
		since = sums[t.after]
	}
}
