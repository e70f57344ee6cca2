package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/allot-ledger/allot/internal/base/textfile"
)

const separators, maxTitleRows, maxNamedColumns = ",;\t|", 100, 100

// role is what a column is used for. The payer may waive the judging of one that has none.
type role string

const (
	addressRole, amountRole, unitRole, waived role = "address", "amount", "unit", "waived"
	nameRole, noteRole, statusRole            role = "name", "note", "status"
)

type column struct {
	heading, flag string // The flag is how to name it in one.
	role          role
	claim         claim // The heading's.
	traits        map[*regexp.Regexp]bool
	filled        int // How many payees have a cell in it.
}

// is reports whether the heading has any of some traits. It remembers, since every row asks.
func (c *column) is(traits ...*regexp.Regexp) bool {
	return slices.ContainsFunc(traits, func(trait *regexp.Regexp) bool {
		if _, known := c.traits[trait]; !known {
			c.traits[trait] = trait.MatchString(spaced(c.heading))
		}
		return c.traits[trait]
	})
}

func (c *column) isProse() bool {
	return c.role == noteRole || c.is(prose, ofUnits, ofCurrency, inWords) || c.is(noteHeadings...)
}

func (c *column) String() string {
	if c.heading == "" {
		return "column " + c.flag
	}
	return fmt.Sprintf("column %.40q", c.heading)
}

// resemblesAddress is true for a mistyped address too, so that its row is never taken for a title.
func resemblesAddress(cell string) bool {
	return len(cell) >= 40 && len(cell) <= 70 && !strings.ContainsAny(cell, " "+separators)
}

func (t *table) isPayee(cell string) bool {
	_, named := t.Names[strings.ToLower(textfile.Plain(cell))]
	return named || resemblesAddress(cell)
}

// holds is true if any word of a text passes the test, whichever separator parts them.
func holds(text string, test func(word string) bool) bool {
	isBreak := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(separators, r) }
	return slices.ContainsFunc(strings.FieldsFunc(text, isBreak), test)
}

func holdsAddress(text string) bool { return holds(text, resemblesAddress) }

// findLayout takes the separator under which a header or a payee comes first.
func (t *table) findLayout(text string) (failure error) {
	var top []record
	for _, separator := range separators {
		read, err := textfile.Records(text, separator, maxTitleRows+1, holdsAddress)
		at := slices.IndexFunc(read, func(r record) bool {
			return t.isHeader(r) || r.Where(t.isPayee) != nil && r.Where(t.isNumeric) != nil
		})
		if at >= 0 && (top == nil || read[at].Line < top[len(top)-1].Line) {
			top, t.separator = read[:at+1], separator
		}
		failure = cmp.Or(failure, err)
	}
	if top == nil {
		return cmp.Or(failure, errors.New(`no row has an address and an amount: it needs columns with those headings`))
	}
	all, err := textfile.Records(text, t.separator, math.MaxInt, holdsAddress)
	if err != nil {
		return err
	}
	header, titles := top[len(top)-1], len(top)-1
	addresses, amounts := t.headed(header, "", addressHeadings), t.headed(header, "", amountHeadings)
	if !t.isHeader(header) {
		if addresses, amounts = header.Where(resemblesAddress), header.Where(t.isNumeric); addresses == nil {
			addresses = header.Where(t.isPayee)
		}
		header = record{Line: header.Line, Cells: make([]string, len(header.Cells))}
		// What is no mere title may be a payee with a fault, or a header that gives the numbers another meaning.
		titles = slices.IndexFunc(top, func(r record) bool {
			return r.Filled > 1 || r.Cell(0) == "" && t.isNumeric(r.Text()) || t.isPayee(r.Text()) ||
				holdsAddress(r.Text()) || t.isPayee(strings.TrimRight(r.Text(), "0123456789., "))
		})
	}
	t.titles = top[:titles:titles]
	if err := t.chooseColumns(header, addresses, amounts); err != nil {
		return fmt.Errorf("line %d: %w", header.Line, err)
	}
	return t.sortRows(header, all[titles:])
}

func (t *table) isHeader(r record) bool {
	amounts := t.headed(r, t.AmountColumn, amountHeadings)
	// A column that is chosen by number fits any row, so the header is the one above the first number.
	return amounts != nil && t.headed(r, t.AddressColumn, addressHeadings) != nil && r.Filled > 1 &&
		(!t.isNumeric(r.Cell(amounts[0])) || r.Cell(amounts[0]) == t.AmountColumn) && r.Where(resemblesAddress) == nil
}

// headed returns the columns that were chosen, or else those with the likeliest of the usual headings.
func (t *table) headed(header record, chosen string, usual []*regexp.Regexp) (found []int) {
	if chosen != "" {
		chosen = textfile.Plain(chosen)
		found = header.Where(func(cell string) bool { return strings.EqualFold(textfile.Plain(cell), chosen) })
		if n, err := strconv.Atoi(chosen); found == nil && err == nil && n >= 1 && n <= len(header.Cells) {
			return []int{n - 1}
		}
		return found
	}
	for i := 0; found == nil && i < 2*len(usual); i++ { // The second time round takes another asset's amounts too.
		found = header.Where(func(cell string) bool {
			c, heading := t.claimOf(cell, true), usual[i%len(usual)]
			return joined(cell) != "" && heading.MatchString(joined(cell)) || usual[0] == amountHeadings[0] &&
				c.isClear() && (c.other == 0 || i >= len(usual)) && heading.MatchString(joined(c.rest))
		})
	}
	return found
}

// pastable matches a heading that means the same in a shell, with quotes if it has spaces.
var pastable = regexp.MustCompile(`^\pL[\pL\pN _.-]{0,39}$`)

func (t *table) chooseColumns(header record, addresses, amounts []int) (err error) {
	for i, heading := range header.Cells {
		c := &column{heading: heading, flag: strconv.Itoa(i + 1), claim: t.claimOf(heading, true)}
		isPastable := len(header.Cells) <= maxNamedColumns && pastable.MatchString(heading)
		if isPastable && len(t.headed(header, heading, nil)) == 1 {
			c.flag = map[bool]string{true: strconv.Quote(heading), false: heading}[strings.Contains(heading, " ")]
		}
		c.traits, t.columns = map[*regexp.Regexp]bool{}, append(t.columns, c)
	}
	assign := func(r role, chosen string, columns []int) {
		if chosen != "" {
			columns = t.headed(header, chosen, nil)
		}
		columns = slices.DeleteFunc(columns, func(i int) bool { return t.columns[i].role != "" })
		switch {
		case len(columns) > 1 && r != nameRole:
			err = cmp.Or(err, t.either(columns[0], columns[1], r))
		case len(columns) > 0:
			t.columns[columns[0]].role = r
		case chosen != "" || r == addressRole || r == amountRole:
			err = cmp.Or(err, fmt.Errorf("it has no column %.40q that is not in use", cmp.Or(chosen, string(r))))
		}
	}
	for _, chosen := range t.IgnoredColumns {
		assign(waived, chosen, nil)
	}
	assign(addressRole, t.AddressColumn, addresses)
	if !t.listsHolders {
		assign(amountRole, t.AmountColumn, amounts)
	}
	if t.Payout && t.StatusColumn != NoColumn {
		assign(statusRole, t.StatusColumn, nil)
	}
	if t.Payout && t.NoteColumn != NoColumn {
		assign(noteRole, t.NoteColumn, t.headed(header, "", noteHeadings))
	}
	assign(nameRole, "", header.Where(func(cell string) bool { return joined(cell) == "name" }))
	t.address, t.amount = t.columnFor(addressRole), t.columnFor(amountRole)
	return err
}

func (t *table) columnFor(r role) int {
	return slices.IndexFunc(t.columns, func(c *column) bool { return c.role == r })
}

func (t *table) either(one, other int, what role) error {
	return fmt.Errorf("columns %d and %d could both hold the %s: give --%[3]s-column %s or --%[3]s-column %[5]s",
		min(one, other)+1, max(one, other)+1, what, t.columns[one].flag, t.columns[other].flag)
}
