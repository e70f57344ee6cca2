package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/numeral"
	"github.com/allot-ledger/allot/internal/base/textfile"
)

var (
	totalWords = anyWord(`(sub|grand|sous)?(totals?|totale|totaal)|sum|suma|soma|somme|` +
		`(zwischen|gesamt|teil)?(summe|ergebnis)|gesamt|итого|всего|合計|小計|合计|小计|总计`)
	grandTotal = wholly(`totals?|grand ?total|sum|summe|gesamt|totale`)
	// These match two cells and the comma between them.
	splitThousands = wholly(`\+?[1-9]\d{0,2},\d{3}(\.\d+)?`)
	splitFraction  = wholly(`0,\d+|\+?(\d+|\d{1,3}([. ]\d{3})+),\d{1,3}`)
)

// total is a row of sums.
type total struct {
	record
	after int  // How many payees come before it.
	grand bool // Whether its label names no part of the file.
}

func (t *table) addressIn(cell string) (base.Address, error) {
	if address, ok := t.Names[strings.ToLower(textfile.Plain(cell))]; ok {
		return address, nil
	} else if cell == "" {
		return address, errors.New("the address is missing")
	}
	address, err := base.ParseAddress(strings.ToUpper(cell))
	if err == nil && address.IsZero() {
		err = errors.New("the address is all zeros, which nobody can spend from")
	}
	return address, err
}

// sortRows tells payees from what else a table has. Any other row is a problem.
func (t *table) sortRows(header record, rows []record) error {
	t.heading = t.claimOf(header.Cell(t.amount), true)
	says := func(rec record, words *regexp.Regexp) bool {
		return slices.ContainsFunc(rec.Cells, func(cell string) bool { return words.MatchString(spaced(cell)) })
	}
	isTotal := func(rec record) bool { return !t.isPayee(rec.Cell(t.address)) && says(rec, totalWords) }
	// A row of one cell, such as "Sales", may open a group. It takes a subtotal to believe that.
	totals := slices.DeleteFunc(slices.Clone(rows), func(rec record) bool { return !isTotal(rec) })
	hasGroups := len(totals) > 1 || len(totals) == 1 && !says(totals[0], grandTotal)
	for _, rec := range rows {
		address, err := t.addressIn(rec.Cell(t.address))
		switch {
		case slices.EqualFunc(rec.Cells, header.Cells, strings.EqualFold):
		case err == nil:
			t.payees = append(t.payees, &payee{record: rec, row: Row{Line: rec.Line, Address: address}})
		case isTotal(rec):
			t.totals = append(t.totals, total{record: rec, after: len(t.payees), grand: says(rec, grandTotal)})
		case t.payees == nil && t.heading.unit == 0 && rec.Cell(t.address) == "" &&
			t.claimOf(rec.Cell(t.amount), true).unit != 0 && !t.isNumeric(rec.Cell(t.amount)):
			t.heading = t.claimOf(header.Cell(t.amount)+" "+rec.Cell(t.amount), true)
		case hasGroups && (t.payees == nil || t.totals != nil && t.totals[len(t.totals)-1].after == len(t.payees)) &&
			rec.Filled == 1 && !t.isNumeric(rec.Text()) && !holds(rec.Text(), t.isPayee):
			t.titles = append(t.titles, rec)
		case header.Filled == 0 && t.payees == nil && rec.Filled > 1 && rec.Where(t.isNumeric) == nil:
			return fmt.Errorf(`line %d is neither a payee nor a header with the columns "address" and "amount": `+
				`rename them, or give --address-column and --amount-column`, rec.Line)
		default:
			t.problems.Add(rec.Line, err)
		}
	}
	if t.payees == nil {
		return cmp.Or(t.problems.Err(), errors.New("it has no rows"))
	}
	return nil
}

// checkSplit catches an amount that an unquoted comma has cut in two.
func (t *table) checkSplit(rec record) error {
	before, amount, width := rec.Cell(t.amount-1), rec.Cell(t.amount), len(t.columns)
	next, _ := t.cutUnit(rec.Cell(t.amount + 1))
	pair, isSplit := amount+","+next, t.separator == ',' && t.isNumeric(next)
	switch c := t.columns[min(t.amount+1, width-1)]; {
	case isSplit && len(rec.Cells) > width:
	case strings.Join(rec.Cells[min(width, len(rec.Cells)):], "") != "":
		return fmt.Errorf("it has over %d cells: put a cell that holds %q in quotes", width, t.separator)
	case t.NoSplit || t.separator != ',':
		return nil
	case strings.HasPrefix(amount, "0") && splitThousands.MatchString(before+","+amount):
		pair, isSplit = before+","+amount, strings.Contains(rec.Source, before+","+amount)
	case c.heading == "":
	case !strings.Contains(rec.Source, pair): // Cells in quotes, or with a space between, are not side by side.
		return nil
	case !splitThousands.MatchString(pair):
		isSplit = c.isProse() && splitFraction.MatchString(pair)
	case c.is(counter, subject) && !c.isProse() && !strings.Contains(next, "."):
		isSplit = next == "000"
	default:
		isSplit = c.isProse() || !c.is(quantity, holding, payment) && c.claim.unit == 0 || next[0] == '0'
	}
	if isSplit {
		return fmt.Errorf("a comma may have split the amount %.60q: put it in quotes, or write it with a decimal "+
			"point and no other mark; if they are two columns, give --no-split", pair)
	}
	return nil
}

// checkTotals wants each to be the sum of the rows from it to another total, or to an end of the
// file. A payee who is mistaken for one is thus not lost. sums[i] is that of the first i rows.
func (t *table) checkTotals(sums []base.Amount) error {
	whole, since, grands := sums[len(sums)-1], base.Amount(0), map[bool]int{}
	bounds := map[base.Amount]bool{0: true, whole: true}
	for _, row := range t.totals {
		bounds[sums[row.after]] = true
		grands[row.grand]++
	}
	for _, row := range t.totals {
		here := sums[row.after]
		fits := func(n base.Amount) bool { return n <= here && bounds[here-n] || n <= whole-here && bounds[here+n] }
		if row.grand && grands[true] == 1 {
			here, since, fits = whole, 0, func(n base.Amount) bool { return n == whole }
		}
		bare, c := t.cutUnit(row.Cell(t.amount))
		stated := numeral.Parse(bare, t.decimals(cmp.Or(c.unit, t.payees[max(row.after-1, 0)].unit)))
		if c.other != 0 || !slices.ContainsFunc(stated.Readings(), fits) {
			t.problems.Add(row.Line, fmt.Errorf("the total is given as %.40q, but the rows add up to %s %s",
				row.Cell(t.amount), base.Units(here-since).Decimal(t.decimals(WholeUnits)), t.unitName(WholeUnits)))
		}
		since = sums[row.after]
	}
	return t.problems.Err()
}
