package sheet

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode"

	"github.com/allot-ledger/allot/internal/base/textfile"
)

// decode returns a file as text. Addresses and amounts are ASCII, so a guessed code page can
// garble only a name or a note.
func decode(raw []byte) (text string, guessed bool, err error) {
	if bytes.HasPrefix(raw, []byte("PK\x03\x04")) || bytes.HasPrefix(raw, []byte("\xd0\xcf\x11\xe0")) {
		return "", false, errors.New("it is a workbook: save it as CSV")
	}
	if text, guessed, err = textfile.Decode(raw); err != nil {
		return "", false, fmt.Errorf("%w: save it as CSV", err)
	}
	return text, guessed, nil
}

// record is one row's cells, trimmed.
type record struct {
	line   int
	cells  []string
	source string
}

// cell returns "" for a column that the row lacks.
func (r record) cell(column int) string {
	if column < 0 || column >= len(r.cells) {
		return ""
	}
	return r.cells[column]
}

// filled counts the cells from a column on that hold something.
func (r record) filled(from int) (n int) {
	for _, cell := range r.cells[min(from, len(r.cells)):] {
		if cell != "" {
			n++
		}
	}
	return n
}

// records yields the rows that are not blank.
func records(text string, separator rune) iter.Seq2[record, error] {
	return func(yield func(record, error) bool) {
		reader := newReader(text, separator)
		// People type O"Brien without doubling the quote.
		reader.LazyQuotes = true
		for {
			start := reader.InputOffset()
			cells, err := reader.Read()
			if errors.Is(err, io.EOF) {
				return
			}
			if err != nil {
				yield(record{}, err)
				return
			}
			line, _ := reader.FieldPos(0)
			source := text[start:reader.InputOffset()]
			if swallowsRows(cells, source, separator) {
				yield(record{}, fmt.Errorf("line %d: a quotation mark is not closed, which hides the lines after it",
					line))
				return
			}
			for i := range cells {
				cells[i] = trim(cells[i])
			}
			if rec := (record{line, cells, source}); rec.filled(0) > 0 && !yield(rec, nil) {
				return
			}
		}
	}
}

func newReader(text string, separator rune) *csv.Reader {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.TrimLeadingSpace = separator, -1, separator != '\t'
	return reader
}

// swallowsRows tells a cell of several lines from a stray quote that runs over other rows.
func swallowsRows(cells []string, source string, separator rune) bool {
	for _, cell := range cells {
		_, later, _ := strings.Cut(cell, "\n")
		if strings.TrimSpace(later) == "" {
			continue
		}
		parts := strings.FieldsFunc(later, func(r rune) bool { return r == separator || unicode.IsSpace(r) })
		if _, err := newReader(source, separator).Read(); err != nil || slices.ContainsFunc(parts, resemblesAddress) {
			return true
		}
	}
	return false
}

// trim drops spaces, invisible marks, and what spreadsheets add to keep a cell as text.
func trim(cell string) string {
	cell = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
	if inner, ok := strings.CutPrefix(cell, `="`); ok {
		return strings.TrimSuffix(inner, `"`)
	}
	return strings.TrimPrefix(cell, "'")
}

// resemblesAddress is true for a mistyped address too, so that its row is never taken for a title.
func resemblesAddress(cell string) bool {
	return len(cell) >= 40 && len(cell) <= 70 && !strings.ContainsAny(cell, " \t,;|")
}
