package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/allot-ledger/allot/internal/base"
)

// MaxTitleRows is how many rows may come before the header.
const MaxTitleRows = 100

var (
	separators = []rune{',', ';', '\t', '|'}

	// Headings, as normal writes them. Those of an earlier list win over those of a later one.
	addressHeadings = [][]string{
		{"address", "addr", "walletaddress", "accountaddress", "recipientaddress", "receiveraddress", "payeeaddress", "toaddress", "adresse", "dirección", "indirizzo", "endereço"},
		{"wallet", "account", "recipient", "receiver", "payee", "to", "empfänger", "konto"},
	}
	amountHeadings = [][]string{
		{"amount", "amt", "betrag", "montant", "importe", "importo", "valor"},
		{"", "value", "payout", "balance", "stake"}, // "" is a unit alone, such as "Coins".
	}
	units = []struct {
		heading string
		size    base.Amount
	}{
		{"microalgos", 1}, {"microalgo", 1}, {"baseunits", 1},
		{"coins", base.Coin}, {"coin", base.Coin}, {"algos", base.Coin}, {"algo", base.Coin},
	}
	totalLabels = []string{"total", "totals", "grandtotal", "sum", "summe", "gesamt", "totale"}
)

// layout says where in a file the rows are.
type layout struct {
	separator             rune
	header                []string // Nil if there is none.
	firstLine, width      int
	address, amount, name int // Columns; name is −1 if there is none.
	unit                  base.Amount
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
		return nil, cmp.Or(failure, errors.New(`no row has an address and an amount: the file needs the columns "address" and "amount"`))
	}
	l := &layout{separator: separator, name: -1, unit: base.Coin}
	last := best[len(best)-1]
	if options.isHeader(last) {
		return l, l.fromHeader(last, options)
	}
	for _, title := range best[:len(best)-1] {
		// It may be a payee with a fault, or a header that gives the numbers another meaning.
		if title.filled(0) > 1 || slices.ContainsFunc(strings.FieldsFunc(strings.Join(title.cells, " "), isBreak), resemblesAddress) {
			return nil, fmt.Errorf(`line %d is neither a payee nor a header with the columns "address" and "amount": rename them, or give --address-column and --amount-column`, title.line)
		}
	}
	if options.AddressColumn != "" || options.AmountColumn != "" {
		return nil, fmt.Errorf("line %d: there is no header above it to choose columns from", last.line)
	}
	return l, l.fromPayee(last, options)
}

// topRows returns the rows up to the header or the first payee, or nil if there is neither.
func topRows(text string, separator rune, options *Options) (top []record, err error) {
	for rec, err := range records(text, separator) {
		if err != nil || len(top) > MaxTitleRows {
			return nil, err
		}
		top = append(top, rec)
		if options.isHeader(rec) || slices.ContainsFunc(rec.cells, options.isPayee) && slices.ContainsFunc(rec.cells, isNumeric) {
			return top, nil
		}
	}
	return nil, nil
}

func isBreak(r rune) bool { return unicode.IsSpace(r) || slices.Contains(separators, r) }

func (o *Options) isPayee(cell string) bool {
	_, named := o.Names[strings.ToLower(cell)]
	return named || resemblesAddress(cell)
}

func (o *Options) isHeader(rec record) bool {
	return len(o.addressColumns(rec)) > 0 && len(o.amountColumns(rec)) > 0
}

func (o *Options) addressColumns(rec record) []int {
	return columns(rec, o.AddressColumn, addressHeadings, func(heading string) (string, bool) { return heading, true })
}

func (o *Options) amountColumns(rec record) []int {
	return columns(rec, o.AmountColumn, amountHeadings, func(heading string) (string, bool) {
		stem, _ := splitUnit(heading)
		return stem, heading != ""
	})
}

// columns returns those whose heading is the chosen one, or else the likeliest of the usual.
func columns(rec record, chosen string, usual [][]string, stem func(string) (string, bool)) (found []int) {
	for _, headings := range usual {
		for i, cell := range rec.cells {
			heading, ok := stem(normal(cell))
			if chosen != "" && strings.EqualFold(cell, chosen) || chosen == "" && ok && slices.Contains(headings, heading) {
				found = append(found, i)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

// splitUnit takes the unit off a heading such as "amount in base units".
func splitUnit(heading string) (stem string, size base.Amount) {
	for _, unit := range units {
		if stem, ok := strings.CutSuffix(heading, unit.heading); ok {
			return strings.TrimSuffix(stem, "in"), unit.size
		}
	}
	return heading, base.Coin
}

// normal keeps a heading's letters, digits and currency signs, in lower case.
func normal(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Letter, unicode.Digit, unicode.Sc) || r == '%' {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}

func (l *layout) fromHeader(header record, options *Options) error {
	addresses, amounts := options.addressColumns(header), options.amountColumns(header)
	if len(addresses) > 1 {
		return fmt.Errorf("line %d: columns %d and %d could both hold the address: rename one, or give --address-column", header.line, addresses[0]+1, addresses[1]+1)
	}
	if len(amounts) > 1 {
		return fmt.Errorf("line %d: columns %d and %d could both hold the amount: rename one, or give --amount-column", header.line, amounts[0]+1, amounts[1]+1)
	}
	l.header, l.firstLine, l.width = header.cells, header.line+1, len(header.cells)
	l.address, l.amount = addresses[0], amounts[0]
	l.name = slices.IndexFunc(header.cells, func(cell string) bool { return normal(cell) == "name" })
	_, l.unit = splitUnit(normal(header.cells[l.amount]))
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
	if len(addresses) != 1 || len(numbers) != 1 {
		return fmt.Errorf(`line %d: without a header, a row needs exactly one address and one number: add a header with the columns "address" and "amount"`, first.line)
	}
	l.firstLine, l.width, l.address, l.amount = first.line, len(first.cells), addresses[0], numbers[0]
	return nil
}

// isNumeric is true for a faulty amount too, such as -5 or $5.
func isNumeric(cell string) bool {
	return strings.ContainsFunc(cell, unicode.IsDigit) && !strings.ContainsFunc(cell, unicode.IsLetter)
}

func (l *layout) repeatsHeader(rec record) bool {
	return l.header != nil && slices.EqualFunc(rec.cells, l.header, strings.EqualFold)
}

func (l *layout) isTotal(rec record) bool {
	return !resemblesAddress(rec.cell(l.address)) &&
		slices.ContainsFunc(rec.cells, func(cell string) bool { return slices.Contains(totalLabels, normal(cell)) })
}

// checkWidth catches an amount that an unquoted comma has cut in two.
func (l *layout) checkWidth(rec record) error {
	next := rec.cell(l.amount + 1)
	unnamed := l.header == nil || (record{cells: l.header}).cell(l.amount+1) == ""
	if l.separator == ',' && isNumeric(next) && (unnamed || len(rec.cells) > l.width) {
		return fmt.Errorf("a comma may have split the amount \"%.30s,%.30s\": put it in quotes, or write it with a decimal point and no other mark", rec.cell(l.amount), next)
	}
	if rec.filled(l.width) > 0 {
		return fmt.Errorf("it has more than the %d cells of the first row: put a cell that holds %q in quotes", l.width, l.separator)
	}
	return nil
}
