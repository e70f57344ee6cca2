// Package sheet reads lists of addresses and amounts as spreadsheets save them.
//
// The encoding, the separator, the header and the decimal mark are all worked out from the
// file. Where the file does not settle one of them, or a row might be lost, the reader refuses
// and names the line: it never guesses about money.
package sheet

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/allot-ledger/allot/internal/base"
)

// Limits on a file.
const (
	MaxFileBytes = 256 << 20
	MaxRows      = 2_000_000
	// MaxProblems is how many faulty lines one error lists.
	MaxProblems = 20
)

// Row is one payee.
type Row struct {
	Line    int
	Address base.Address
	Amount  base.Amount
	Name    string // From a column called "name", if there is one.
}

// Options settles what a file leaves open. The zero value suits most files.
type Options struct {
	Decimal Mark
	// AddressColumn and AmountColumn are the headings to use in place of the usual ones.
	AddressColumn, AmountColumn string
	// Names lets a cell hold a name in place of an address. Its keys are in lower case.
	Names map[string]base.Address
	// Warn, if set, hears that names may have been misread. No address or amount is then in doubt.
	Warn func(text string)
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
	text, guessed, err := decode(raw)
	if err != nil {
		return nil, err
	}
	layout, err := findLayout(text, &options)
	if err != nil {
		return nil, err
	}
	p := parser{layout: layout, options: &options}
	for rec, err := range records(text, layout.separator) {
		if err != nil {
			return nil, err
		}
		if len(p.rows) == MaxRows {
			return nil, fmt.Errorf("it has more than %d rows", MaxRows)
		}
		if rec.line >= layout.firstLine {
			p.add(rec)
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
	// total is a row of sums, which has to come last.
	total    *record
	problems Problems
}

func (p *parser) add(rec record) {
	if p.total != nil {
		p.problems.Add(p.total.line, errors.New("a row of totals has to be the last"))
		p.total = nil
	}
	if p.repeatsHeader(rec) {
		return
	}
	address, err := p.options.address(rec.cell(p.address))
	if err != nil && p.isTotal(rec) {
		p.total = &rec
		return
	}
	if err == nil {
		err = p.checkWidth(rec)
	}
	var amount number
	if err == nil {
		amount, err = parseNumber(rec.cell(p.amount), p.unit)
	}
	if err != nil {
		p.problems.Add(rec.line, err)
		return
	}
	p.rows = append(p.rows, Row{Line: rec.line, Address: address, Name: rec.cell(p.name)})
	p.amounts = append(p.amounts, amount)
}

// warnOfNames shows the first name that another code page would spell differently.
func (p *parser) warnOfNames() {
	for _, row := range p.rows {
		if len(row.Name) != utf8.RuneCountInString(row.Name) {
			p.options.Warn(fmt.Sprintf("the file is not UTF-8, so its names were read as Windows-1252. Line %d has %.64q: if that is wrong, save it as CSV in UTF-8.", row.Line, row.Name))
			return
		}
	}
}

func (p *parser) finish() ([]Row, error) {
	style := styleOf(p.amounts, p.separator, p.options.Decimal)
	var sum base.Amount
	for i := range p.rows {
		row := &p.rows[i]
		var fits bool
		var err error
		if row.Amount, err = style.value(p.amounts[i]); err != nil {
			p.problems.Add(row.Line, err)
		} else if sum, fits = sum.Add(row.Amount); !fits {
			p.problems.Add(row.Line, errors.New("the amounts up to here add up to more money than can exist"))
			break
		}
	}
	if p.total != nil && p.problems.Err() == nil {
		stated, err := parseNumber(p.total.cell(p.amount), p.unit)
		if err != nil || !stated.canMean(sum) {
			p.problems.Add(p.total.line, fmt.Errorf("the total is given as %.40q, but the rows add up to %s coins", stated.text, sum.Coins()))
		}
	}
	if err := p.problems.Err(); err != nil {
		return nil, err
	}
	if len(p.rows) == 0 {
		return nil, errors.New("it has a header but no rows")
	}
	return p.rows, nil
}

func (o *Options) address(cell string) (base.Address, error) {
	if cell == "" {
		return base.Address{}, errors.New("the address is missing")
	}
	if len(o.Names) > 0 {
		if address, ok := o.Names[strings.ToLower(cell)]; ok {
			return address, nil
		}
	}
	address, err := base.ParseAddress(strings.ToUpper(cell))
	if err == nil && address.IsZero() {
		err = errors.New("the address is all zeros, which nobody can spend from")
	}
	return address, err
}

// Problems collects what is wrong with a file's lines, so that one run shows it all.
type Problems struct {
	listed []string
	count  int
}

// Add notes a problem.
func (p *Problems) Add(line int, err error) {
	if p.count++; p.count <= MaxProblems {
		p.listed = append(p.listed, fmt.Sprintf("line %d: %v", line, err))
	}
}

// Err returns nil if there is no problem.
func (p *Problems) Err() error {
	switch p.count {
	case 0:
		return nil
	case 1:
		return errors.New(p.listed[0])
	}
	text := fmt.Sprintf("%d lines have problems:\n  %s", p.count, strings.Join(p.listed, "\n  "))
	if more := p.count - len(p.listed); more > 0 {
		text += fmt.Sprintf("\n  and %d more", more)
	}
	return errors.New(text)
}

// Text makes a cell safe to write: a spreadsheet would run one that starts like a formula.
func Text(cell string) string {
	if start := strings.TrimLeft(cell, " \t\r\n"); start != "" && strings.ContainsRune("=+-@", rune(start[0])) {
		return "'" + cell
	}
	return cell
}
