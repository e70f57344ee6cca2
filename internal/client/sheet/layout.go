package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/allot-ledger/allot/internal/base/textfile"
)

// MaxTitleRows is how many rows may come before the header.
const MaxTitleRows = 100

// MaxColumns is how many cells the header or the first row may have: as many as a spreadsheet.
const MaxColumns = 16384

var separators = []rune{',', ';', '\t', '|'}

// layout says where in a file the rows are.
type layout struct {
	separator          rune
	titles             []record
	header             []string // Nil if there is none.
	columns            []column
	firstLine, width   int
	address, amount    int
	name, note, status int // Each is −1 if there is none.
	headingUnit        Unit
	// surelyAmount is false for a heading such as "balance", which any other column of money rivals.
	surelyAmount bool
}

func (l *layout) column(i int) column {
	if i < len(l.columns) {
		return l.columns[i]
	}
	return column{}
}

// findLayout looks for the first payee under each separator, and reads the header above it.
func findLayout(text string, options *Options) (*layout, error) {
	var best []record
	var separator rune
	var failure error
	for _, candidate := range separators {
		top, err := topRows(text, candidate, options)
		failure = cmp.Or(failure, err)
		if top != nil && (best == nil || top[len(top)-1].line < best[len(best)-1].line) {
			best, separator = top, candidate
		}
	}
	if best == nil {
		return nil, cmp.Or(failure, errors.New(`no row has an address and an amount: `+
			`the file needs the columns "address" and "amount"`))
	}
	last := best[len(best)-1]
	l := &layout{separator: separator, titles: best[:len(best)-1], name: -1, note: -1, status: -1}
	read := l.fromPayee
	if options.isHeader(last) {
		read = l.fromHeader
	}
	if err := read(last, options); err != nil {
		return nil, err
	}
	return l, l.chooseExtras(last, options)
}

// topRows returns the rows up to the header or the first payee, or nil if there is neither.
func topRows(text string, separator rune, options *Options) (top []record, err error) {
	for rec, err := range records(text, separator) {
		if err != nil || len(top) > MaxTitleRows {
			return nil, err
		}
		if len(rec.cells) > MaxColumns {
			return nil, fmt.Errorf("line %d has more than %d cells", rec.line, MaxColumns)
		}
		top = append(top, rec)
		if options.isHeader(rec) ||
			slices.ContainsFunc(rec.cells, options.isPayee) && slices.ContainsFunc(rec.cells, isNumeric) {
			return top, nil
		}
	}
	return nil, nil
}

func isBreak(r rune) bool { return unicode.IsSpace(r) || slices.Contains(separators, r) }

func (o *Options) isPayee(cell string) bool {
	_, named := o.Names[strings.ToLower(textfile.Plain(cell))]
	return named || resemblesAddress(cell)
}

func (o *Options) isHeader(rec record) bool {
	// Columns chosen by number fit any row, so the header is the one above the first number.
	otherNumber := func(i int) bool { return isNumeric(rec.cell(i)) && rec.cell(i) != o.AmountColumn }
	if allDigits(o.AmountColumn) && o.AmountColumn != "" &&
		(slices.ContainsFunc(rec.cells, o.isPayee) || rec.filled(0) < 2 ||
			slices.ContainsFunc(o.amountColumns(rec), otherNumber)) {
		return false
	}
	return len(o.addressColumns(rec)) > 0 && len(o.amountColumns(rec)) > 0
}

func (o *Options) addressColumns(rec record) []int {
	return columns(rec, o.AddressColumn, addressHeadings, plainStem)
}

func (o *Options) amountColumns(rec record) []int {
	return columns(rec, o.AmountColumn, amountHeadings, func(heading string) (string, bool) {
		stem, unit := splitUnit(heading)
		return stem, stem != "" || unit != 0
	})
}

func plainStem(heading string) (string, bool) { return normal(heading), true }

// columns returns those that were chosen, or else those with the likeliest of the usual headings.
func columns(rec record, chosen string, usual [][]string, stem func(string) (string, bool)) (found []int) {
	if chosen != "" {
		return chosenColumns(rec, chosen)
	}
	for _, headings := range usual {
		for i, cell := range rec.cells {
			if len(cell) > maxHeadingBytes {
				continue
			}
			if heading, ok := stem(cell); ok && slices.Contains(headings, heading) {
				found = append(found, i)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

const maxHeadingBytes = 200

// chosenColumns returns those with a heading, or else the one with that number.
func chosenColumns(rec record, chosen string) (found []int) {
	for i, cell := range rec.cells {
		if strings.EqualFold(textfile.Plain(cell), textfile.Plain(chosen)) {
			found = append(found, i)
		}
	}
	if n, err := strconv.Atoi(chosen); found == nil && err == nil && n >= 1 && n <= len(rec.cells) {
		return []int{n - 1}
	}
	return found
}

func (l *layout) fromHeader(header record, options *Options) error {
	l.header, l.firstLine, l.width = header.cells, header.line+1, len(header.cells)
	for _, heading := range l.header {
		l.columns = append(l.columns, columnOf(heading))
	}
	addresses, amounts := options.addressColumns(header), options.amountColumns(header)
	if len(addresses) > 1 {
		return l.either(header.line, addresses[0], addresses[1], "address")
	}
	if len(amounts) > 1 {
		return l.either(header.line, amounts[0], amounts[1], "amount")
	}
	l.address, l.amount = addresses[0], amounts[0]
	l.name = slices.IndexFunc(header.cells, func(cell string) bool { return normal(cell) == "name" })
	stem, unit := splitUnit(header.cells[l.amount])
	l.headingUnit, l.surelyAmount = unit, slices.Contains(amountHeadings[0], stem) || stem == "payout"
	return nil
}

// chooseExtras finds a payout's columns of notes and of statuses.
func (l *layout) chooseExtras(top record, options *Options) error {
	if l.header == nil {
		top.cells = make([]string, l.width)
	}
	for _, extra := range []struct {
		what, chosen string
		usual        [][]string
		into         *int
	}{{"note", options.NoteColumn, noteHeadings, &l.note}, {"status", options.StatusColumn, nil, &l.status}} {
		if !options.Payout || extra.chosen == NoColumn {
			continue
		}
		switch found := columns(top, extra.chosen, extra.usual, plainStem); {
		case len(found) > 1:
			return l.either(top.line, found[0], found[1], extra.what)
		case len(found) == 1:
			*extra.into = found[0]
		case extra.chosen != "":
			return fmt.Errorf("--%s-column: line %d has no column %.40q", extra.what, top.line, extra.chosen)
		}
	}
	return nil
}

// fromPayee finds the columns of a file without a header from its first row.
func (l *layout) fromPayee(first record, options *Options) error {
	var addresses, names, numbers []int
	for i, cell := range first.cells {
		switch {
		case resemblesAddress(cell):
			addresses = append(addresses, i)
		case options.isPayee(cell):
			names = append(names, i)
		case isNumeric(cell):
			numbers = append(numbers, i)
		}
	}
	if addresses == nil {
		addresses = names
	}
	// Only numbers can choose.
	blank := record{cells: make([]string, len(first.cells))}
	if options.AddressColumn != "" {
		addresses = chosenColumns(blank, options.AddressColumn)
	}
	if options.AmountColumn != "" {
		numbers = chosenColumns(blank, options.AmountColumn)
	}
	settled := len(addresses) == 1 && len(numbers) == 1
	l.firstLine, l.width = first.line, len(first.cells)
	if settled {
		l.address, l.amount = addresses[0], numbers[0]
	}
	for i, title := range l.titles {
		// A payee who lacks an amount or an address is refused with the other rows.
		if settled && title.filled(0) == 1 &&
			(options.isPayee(title.cell(l.address)) || isNumeric(title.cell(l.amount)) && len(title.cells) > 1) {
			l.firstLine, l.titles = title.line, l.titles[:i]
			break
		}
		// It may be a payee with a fault, or a header that gives the numbers another meaning.
		words := strings.FieldsFunc(strings.Join(title.cells, " "), isBreak)
		if title.filled(0) > 1 || slices.ContainsFunc(words, resemblesAddress) ||
			len(words) == 2 && options.isPayee(words[0]) && isNumeric(words[1]) {
			return fmt.Errorf(`line %d is neither a payee nor a header with the columns "address" and "amount": `+
				`rename them, or give --address-column and --amount-column`, title.line)
		}
	}
	switch {
	case settled:
		return nil
	case options.AddressColumn != "" && addresses == nil, options.AmountColumn != "" && numbers == nil:
		return fmt.Errorf("line %d: there is no header above it to choose columns from", first.line)
	}
	return fmt.Errorf(`line %d: without a header, a row needs exactly one address and one number: `+
		`add a header with the columns "address" and "amount"`, first.line)
}

// isNumeric is true for a faulty amount too, such as -5 or $5.
func isNumeric(cell string) bool {
	if !strings.ContainsFunc(cell, unicode.IsDigit) {
		return false
	}
	if len(cell) < 40 {
		cell, _ = cutUnit(cell)
	}
	return !strings.ContainsFunc(cell, unicode.IsLetter)
}

func (l *layout) repeatsHeader(rec record) bool {
	return l.header != nil && slices.EqualFunc(rec.cells, l.header, strings.EqualFold)
}
