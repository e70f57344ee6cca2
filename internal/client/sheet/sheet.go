// Package sheet reads lists of addresses and amounts as spreadsheets save them.
//
// Headings only choose among the columns. Every other cell is judged by what it holds, against the assets that the
// payer has. A file that names other money, or leaves anything else in doubt, is refused: the reader never guesses.
package sheet

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/numeral"
	"github.com/allot-ledger/allot/internal/base/textfile"
)

const (
	// NoColumn, as a NoteColumn or StatusColumn, says that the file has none.
	NoColumn     = "none"
	maxFileBytes = 256 << 20
)

// Row is one payee.
type Row struct {
	Line    int
	Address base.Address
	Amount  base.Amount // In the smallest units of what is paid.
	Name    string      // From a column called "name". In a payout it need not be valid text.
	Note    string      // From a column such as "memo", in a payout.
}

// Options settles what a file leaves open. The zero value suits most files.
type Options struct {
	Decimal numeral.Mark
	Unit    Unit
	Asset   *Asset                  // What is paid, or nil for coins.
	Held    []*Asset                // What else the payer could pay.
	NoSplit bool                    // Vouches that no comma has cut an amount in two.
	Payout  bool                    // Rows may have notes, and may be marked as paid.
	Names   map[string]base.Address // What a cell may hold in place of an address, in lower case.
	Explain func(text string)       // If set, hears in a few lines how a file without faults was read.
	// A column is given by its heading, or by its number from 1. The marks in StatusColumn skip rows.
	AddressColumn, AmountColumn, NoteColumn, StatusColumn string
	IgnoredColumns                                        []string
}

type record = textfile.Record

// table is a file as far as it is understood.
type table struct {
	Options
	vocabulary      map[string]claim
	separator       rune
	titles          []record
	columns         []*column
	address, amount int   // Their columns.
	heading         claim // What the amounts' heading, or the cell under it, says of them.
	payees          []*payee
	totals          []total
	problems        textfile.Problems
	listsHolders    bool // It has no amounts.
}

type payee struct {
	record
	row     Row
	number  numeral.Number
	unit    Unit // Zero if nothing states it.
	settled bool // Its status says not to pay it.
}

// Read reads and checks a whole file. The amounts' sum does not overflow.
func Read(path string, options Options) ([]Row, error) { return readWith(path, options, (*table).read) }

func readWith(path string, options Options, read func(t *table, text string) ([]Row, error)) ([]Row, error) {
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	t := &table{Options: options, vocabulary: vocabularyOf(options)}
	rows, err := read(t, textfile.WithLineFeeds(string(text)))
	if err != nil && !textfile.IsText(string(text)) {
		return nil, fmt.Errorf("%s: %w\nNot all of the file is valid text: save it as CSV in UTF-8", path, err)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return rows, nil
}

func (t *table) read(text string) (rows []Row, err error) {
	if err := t.findLayout(text); err != nil {
		return nil, err
	}
	if err := t.judgePayees(); err != nil {
		return nil, err
	}
	style := numeral.Style{Chosen: t.Decimal, Separator: t.separator}
	for _, p := range t.payees {
		style.Observe(&p.number, p.unit == BaseUnits)
	}
	var units, marks []string
	sums, name, note := []base.Amount{0}, t.columnFor(nameRole), t.columnFor(noteRole)
	for i, p := range t.payees {
		amount, mark, err := style.Value(&p.number, p.unit == BaseUnits)
		sum, fits := sums[i].Add(amount)
		p.row.Amount, p.row.Name, p.row.Note = amount, p.Cell(name), p.Cell(note)
		switch {
		case err != nil:
			t.problems.Add(p.Line, err)
		case !fits:
			t.problems.Add(p.Line, errors.New("the amounts up to here add up to more money than can exist"))
		case !textfile.IsText(p.row.Note) || !t.Payout && !textfile.IsText(p.row.Name):
			t.problems.Add(p.Line, errors.New("the note or the name is not valid text"))
		case !p.settled:
			rows = append(rows, p.row)
		}
		sums, units, marks = append(sums, sum), append(units, t.unitName(p.unit)), append(marks, mark.String())
	}
	if err := t.problems.Err(); err != nil {
		return nil, err
	} else if err := t.checkTotals(sums); err != nil || rows == nil {
		return nil, cmp.Or(err, errors.New("every row is marked as paid, or as not to be paid"))
	} else if t.Explain != nil {
		t.explain(units, marks, len(t.payees)-len(rows))
	}
	return rows, nil
}

// explain says what was made of the file, so that a wrong reading shows before money moves.
func (t *table) explain(units, marks []string, settled int) {
	used, ignored, skipped := t.layoutTexts()
	t.Explain(fmt.Sprintf("Columns used: %s.\nColumns ignored: %s.\nUnit: %s. Decimal mark: %s.\n"+
		"Lines skipped: %s. Rows skipped for their status: %d.\n",
		used, ignored, textfile.List(units), textfile.List(marks), skipped, settled))
}

func (t *table) layoutTexts() (usedColumns, ignoredColumns, skippedLines string) {
	var used, ignored, skipped []string
	for _, c := range t.columns {
		if c.role != "" && c.role != waived {
			used = append(used, fmt.Sprint(cmp.Or(map[role]role{noteRole: "public note"}[c.role], c.role), " from ", c))
		} else if c.filled > 0 || c.heading != "" {
			ignored = append(ignored, c.String())
		}
	}
	for _, title := range t.titles {
		skipped = append(skipped, fmt.Sprintf("%d (title %.40q)", title.Line, title.Text()))
	}
	for _, row := range t.totals {
		skipped = append(skipped, fmt.Sprintf("%d (total)", row.Line))
	}
	return textfile.List(used), textfile.List(ignored), textfile.List(skipped)
}
