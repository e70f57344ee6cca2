// Package sheet reads lists of addresses and amounts as spreadsheets save them.
//
// The encoding, the separator, the header, the unit and the decimal mark are all worked out from the
// file. Where the file does not settle one of them, or a row might be lost, the reader refuses
// and names the line: it never guesses about money.
package sheet

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
)

// Limits on a file.
const (
	MaxFileBytes = 256 << 20
	MaxRows      = 2_000_000
)

// Row is one payee.
type Row struct {
	Line    int
	Address base.Address
	Amount  base.Amount
	Name    string // From a column called "name", if there is one.
	Note    string // From a column such as "memo", in a payout.
}

// NoColumn, as a NoteColumn or StatusColumn, says that the file has none.
const NoColumn = "none"

// Options settles what a file leaves open. The zero value suits most files.
type Options struct {
	Decimal Mark
	Unit    Unit
	// Asset is nil for coins.
	Asset *Asset
	// AddressColumn and AmountColumn are the headings, or numbers from 1, to use in place of the usual ones.
	AddressColumn, AmountColumn string
	// NoSplit vouches that no comma has cut an amount in two.
	NoSplit bool
	// Payout says that rows may have notes, and may be marked as paid.
	Payout bool
	// NoteColumn replaces the usual heading. StatusColumn is the one whose marks skip rows.
	NoteColumn, StatusColumn string
	// Names lets a cell hold a name in place of an address. Its keys are in lower case.
	Names map[string]base.Address
	// Warn, if set, hears that names or notes may have been misread. No address or amount is then in doubt.
	Warn func(text string)
	// Explain, if set, hears in a few lines how a file that has no fault was read.
	Explain func(text string)
}

// Read reads and checks a whole file. The amounts' sum does not overflow.
func Read(path string, options Options) ([]Row, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	raw, err := io.ReadAll(io.LimitReader(file, MaxFileBytes+1))
	if err != nil {
		return nil, err
	}
	rows, err := Parse(raw, options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return rows, nil
}

// Parse is Read for a file's bytes.
func Parse(raw []byte, options Options) ([]Row, error) {
	if len(raw) > MaxFileBytes {
		return nil, fmt.Errorf("it is larger than the limit of %d bytes", MaxFileBytes)
	}
	if options.Asset != nil && options.Unit != 0 && options.Unit != BaseUnits {
		return nil, errors.New("with --asset, --unit can only be base-units: " +
			"without it, amounts are in whole units of the asset")
	}
	text, guessed, err := decode(raw)
	if err != nil {
		return nil, err
	}
	layout, err := findLayout(text, &options)
	if err != nil {
		return nil, err
	}
	p := parser{
		layout:      layout,
		options:     &options,
		mentions:    map[string]mention{},
		filled:      map[int]bool{},
		usedForUnit: map[int]bool{},
		settled:     map[int]bool{},
	}
	for rec, err := range records(text, layout.separator) {
		if err != nil {
			return nil, err
		}
		if len(p.rows)+len(p.totals)+len(p.sections) == MaxRows {
			return nil, fmt.Errorf("it has more than %d rows", MaxRows)
		}
		if rec.line < layout.firstLine {
			continue
		}
		if err := p.add(rec); err != nil {
			return nil, err
		}
	}
	if guessed && options.Warn != nil {
		p.warnOfNames()
	}
	return p.finish()
}

// parser gathers rows. Amounts wait for the end, since any row may settle the decimal mark.
type parser struct {
	*layout
	options *Options
	rows    []Row
	amounts []number
	totals  []total
	// sections are rows of one cell that open a group, such as "Sales". They need a subtotal to be believed.
	sections []record
	settled  map[int]bool // The lines that their status skips.
	// unitless is the first line for which nothing states a unit.
	unitless            int
	mentions            map[string]mention
	filled, usedForUnit map[int]bool // By column.
	problems            textfile.Problems
	assetHeading        *statement // Nil until the first row of an asset.
}

// add notes a row's own faults, and returns one that concerns the whole file.
func (p *parser) add(rec record) error {
	if p.repeatsHeader(rec) || p.takeUnitsRow(rec) {
		return nil
	}
	address, err := p.options.address(rec.cell(p.address))
	if err != nil {
		if t, ok := p.totalIn(rec); ok {
			p.totals = append(p.totals, t)
		} else if p.opensSection(rec) {
			p.sections = append(p.sections, rec)
		} else {
			p.problems.Add(rec.line, err)
		}
		return nil
	}
	amount, err := p.amountOf(rec)
	if err != nil {
		p.problems.Add(rec.line, err)
		return nil
	}
	for i, cell := range rec.cells {
		if cell != "" {
			p.filled[i] = true
		}
	}
	if amount.byPoint != 0 || amount.byComma != 0 {
		if settled, err := p.isSettled(rec); err != nil {
			return fmt.Errorf("line %d: %w", rec.line, err)
		} else if settled {
			p.settled[rec.line] = true
		}
	}
	p.rows = append(p.rows, Row{Line: rec.line, Address: address, Name: rec.cell(p.name), Note: rec.cell(p.note)})
	p.amounts = append(p.amounts, amount)
	return p.checkRivals(rec, address, amount)
}

func (p *parser) opensSection(rec record) bool {
	first := len(p.rows) == 0 || len(p.totals) > 0 && p.totals[len(p.totals)-1].after == len(p.rows)
	return first && rec.filled(0) == 1 && !slices.ContainsFunc(rec.cells, func(cell string) bool {
		return isNumeric(cell) || slices.ContainsFunc(strings.FieldsFunc(cell, isBreak), p.options.isPayee)
	})
}

func (p *parser) amountOf(rec record) (number, error) {
	if err := p.checkSplit(rec); err != nil {
		return number{}, err
	}
	unitOf := p.unitOf
	if p.options.Asset != nil {
		unitOf = p.assetUnitOf
	}
	unit, bare, err := unitOf(rec)
	if err != nil {
		return number{}, err
	}
	n, err := parseNumber(bare, unit)
	return n, p.options.Asset.reword(bare, err)
}

// warnOfNames shows the first name or note that another code page would spell differently.
func (p *parser) warnOfNames() {
	for _, row := range p.rows {
		for _, text := range []string{row.Name, row.Note} {
			if len(text) != utf8.RuneCountInString(text) {
				p.options.Warn(fmt.Sprintf("the file is not UTF-8, so its text was read as Windows-1252. "+
					"Line %d has %.64q: if that is wrong, save it as CSV in UTF-8.", row.Line, text))
				return
			}
		}
	}
}

func (p *parser) finish() ([]Row, error) {
	for _, rec := range p.sections {
		if slices.ContainsFunc(p.totals, func(t total) bool { return !t.grand }) || len(p.totals) > 1 {
			p.titles = append(p.titles, rec)
		} else if _, err := p.options.address(rec.cell(p.address)); err != nil {
			p.problems.Add(rec.line, err)
		}
	}
	if err := p.checkUnitless(); err != nil {
		return nil, err
	}
	style := styleOf(p.amounts, p.separator, p.options.Decimal)
	style.asset = p.options.Asset
	sums := make([]base.Amount, len(p.rows)+1)
	for i := range p.rows {
		row := &p.rows[i]
		var fits bool
		var err error
		if row.Amount, err = style.value(p.amounts[i]); err != nil {
			p.problems.Add(row.Line, err)
		} else if sums[i+1], fits = sums[i].Add(row.Amount); !fits {
			p.problems.Add(row.Line, errors.New("the amounts up to here add up to more money than can exist"))
			break
		}
	}
	if len(p.rows) > 0 && p.problems.Err() == nil {
		p.checkTotals(sums)
	}
	if err := p.problems.Err(); err != nil {
		return nil, err
	}
	switch len(p.rows) {
	case 0:
		return nil, errors.New("it has a header but no rows")
	case len(p.settled):
		return nil, errors.New("every row is marked as paid, or as not to be paid")
	}
	if p.options.Explain != nil {
		p.options.Explain(p.explain(style))
	}
	return slices.DeleteFunc(p.rows, func(row Row) bool { return p.settled[row.Line] }), nil
}

func (o *Options) address(cell string) (base.Address, error) {
	if cell == "" {
		return base.Address{}, errors.New("the address is missing")
	}
	if len(o.Names) > 0 {
		if address, ok := o.Names[strings.ToLower(textfile.Plain(cell))]; ok {
			return address, nil
		}
	}
	address, err := base.ParseAddress(strings.ToUpper(cell))
	if err == nil && address.IsZero() {
		err = errors.New("the address is all zeros, which nobody can spend from")
	}
	return address, err
}

// Text makes a cell safe to write: a spreadsheet would run one that starts like a formula.
func Text(cell string) string {
	if start := strings.TrimLeft(cell, " \t\r\n"); start != "" && strings.ContainsRune("=+-@", rune(start[0])) {
		return "'" + cell
	}
	return cell
}
