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
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// decode returns a file as UTF-8 with line feeds. Addresses and amounts are ASCII, so taking
// any other code page for Windows-1252 can garble only a name. guessed reports that it did.
func decode(raw []byte) (_ string, guessed bool, _ error) {
	if bytes.HasPrefix(raw, []byte("PK\x03\x04")) || bytes.HasPrefix(raw, []byte("\xd0\xcf\x11\xe0")) {
		return "", false, errors.New("it is a workbook: save it as CSV")
	}
	unmarked := encoding.Nop
	if zero := bytes.IndexByte(raw, 0); zero >= 0 {
		var zerosAt [2]int
		for i, b := range raw[:min(len(raw), 4096)] {
			if b == 0 {
				zerosAt[i%2]++
			}
		}
		if 8*max(zerosAt[0], zerosAt[1]) > min(len(raw), 4096) {
			// ASCII has its zeros at the odd offsets in little-endian order.
			unmarked = utf.UTF16(zerosAt[1] > zerosAt[0], utf.IgnoreBOM)
		}
	} else if !utf8.Valid(raw) {
		unmarked, guessed = charmap.Windows1252, !bytes.HasPrefix(raw, []byte("\ufeff"))
	}
	text, _, err := transform.Bytes(utf.BOMOverride(unmarked.NewDecoder()), raw)
	if err != nil || bytes.IndexByte(text, 0) >= 0 {
		return "", false, errors.New("it is not text in UTF-8, UTF-16 or Windows-1252: save it as CSV")
	}
	lineEnds := strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")
	return lineEnds.Replace(strings.TrimSuffix(string(text), "\x1a")), guessed, nil
}

// record is one row's cells, trimmed.
type record struct {
	line  int
	cells []string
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
			if swallowsRows(cells, text[start:reader.InputOffset()], separator) {
				yield(record{}, fmt.Errorf("line %d: a quotation mark is not closed, which hides the lines after it", line))
				return
			}
			for i := range cells {
				cells[i] = trim(cells[i])
			}
			if rec := (record{line, cells}); rec.filled(0) > 0 && !yield(rec, nil) {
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
