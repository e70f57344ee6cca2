package textfile

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
)

// Limits on a table, which may be as wide as a spreadsheet.
const maxRows, maxColumns, maxCells = 2_000_000, 16384, 50_000_000

// Record is a row of a CSV file that is not blank.
type Record struct {
	Line   int
	Cells  []string // Without the spaces and marks around them.
	Filled int      // How many of them hold something.
	Source string
}

// Cell returns "" for a column that the row lacks.
func (r Record) Cell(column int) string {
	if column < 0 || column >= len(r.Cells) {
		return ""
	}
	return r.Cells[column]
}

// Where returns the columns whose cells pass a test.
func (r Record) Where(test func(cell string) bool) (columns []int) {
	for i, cell := range r.Cells {
		if test(cell) {
			columns = append(columns, i)
		}
	}
	return columns
}

// Text returns all cells as one.
func (r Record) Text() string { return strings.TrimSpace(strings.Join(r.Cells, " ")) }

// Records reads so many at most. If it fails, it returns those before the fault too.
// isRow tells the later lines of a cell from rows over which a stray quotation mark runs.
func Records(text string, separator rune, most int, isRow func(lines string) bool) (read []Record, _ error) {
	reader, widest := newReader(text, separator), 0
	reader.LazyQuotes = true // People type O"Brien without doubling the quote.
	for len(read) < most {
		start := reader.InputOffset()
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return read, err
		}
		r := Record{Cells: cells, Source: text[start:reader.InputOffset()]}
		r.Line, _ = reader.FieldPos(0)
		widest = max(widest, len(cells))
		if widest > maxColumns || len(read) > maxRows || widest*len(read) > maxCells {
			return read, fmt.Errorf("it has more than %d rows, %d columns or %d cells", maxRows, maxColumns, maxCells)
		}
		for i, cell := range cells {
			if _, later, _ := strings.Cut(cell, "\n"); strings.TrimSpace(later) != "" {
				if _, err := newReader(r.Source, separator).Read(); err != nil || isRow(later) {
					return read, fmt.Errorf("line %d: a quotation mark is not closed, and hides rows", r.Line)
				}
			}
			cells[i] = Trim(cell)
			r.Filled += min(len(cells[i]), 1)
		}
		if r.Filled > 0 {
			read = append(read, r)
		}
	}
	return read, nil
}

func newReader(text string, separator rune) *csv.Reader {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.TrimLeadingSpace = separator, -1, separator != '\t'
	return reader
}

// Trim drops spaces, invisible marks, and what spreadsheets add to keep a cell as text.
func Trim(cell string) string {
	isBlank := func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) || r == '\x1a' }
	cell = strings.TrimFunc(cell, isBlank)
	if inner, ok := strings.CutPrefix(cell, `="`); ok {
		return strings.TrimSuffix(inner, `"`)
	}
	return strings.TrimPrefix(cell, "'")
}

// Cell makes a text safe to write: a spreadsheet would run one that starts like a formula.
func Cell(text string) string {
	if start := strings.TrimLeft(text, " \t\r\n"); start != "" && strings.ContainsRune("=+-@", rune(start[0])) {
		return "'" + text
	}
	return text
}
