package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
)

var (
	holderHeadings = append(slices.Clip(addressHeadings), wholly(`addresses|accounts|holders?(address)?|inhaber`))
	// deeds are the words for freezing, and for thawing.
	deeds = map[bool]*regexp.Regexp{
		true:  wholly(`(to )?(freeze|block|lock)|einfrieren|sperren|geler|congelar`),
		false: wholly(`(to )?(thaw|un ?freeze|un ?block|un ?lock)|auftauen|entsperren|dégeler|descongelar`),
	}
	// choosing is the heading of a column that may pick some of the rows.
	choosing = anyWord(`action|status|state|frozen|freeze|thaw|unfreeze|include|approved|aktion`)
)

// ReadHolders reads a list of accounts whose holdings of options.Asset are all to be frozen, or all thawed.
// The rows have no amounts, and an account that occurs again is listed once.
func ReadHolders(path string, freezes bool, options Options) ([]Row, error) {
	return readWith(path, options, func(t *table, text string) ([]Row, error) {
		header, records, err := t.findHolders(text)
		if err != nil {
			return nil, err
		}
		if err := t.chooseHolderColumns(header, records); err != nil {
			return nil, err
		}
		return t.readHolders(header, records, freezes)
	})
}

// findHolders takes the separator under which a header or an account comes first. Titles need a header below them,
// or else a mistyped name would pass for one.
func (t *table) findHolders(text string) (header record, records []record, failure error) {
	var first record
	for _, separator := range separators {
		top, err := textfile.Records(text, separator, maxTitleRows+1, holdsAddress)
		at := slices.IndexFunc(top, func(r record) bool { return t.headsHolders(r) || r.Where(t.isPayee) != nil })
		if at >= 0 && (first.Line == 0 || cmp.Or(top[at].Line-first.Line, len(first.Cells)-len(top[at].Cells)) < 0) {
			first, t.separator = top[at], separator
		}
		failure = cmp.Or(failure, err)
	}
	if first.Line == 0 {
		return header, nil, cmp.Or(failure, errors.New(`no row has an address: it needs a column headed "address"`))
	}
	records, err := textfile.Records(text, t.separator, math.MaxInt, holdsAddress)
	if err != nil {
		return header, nil, err
	}
	at := slices.IndexFunc(records, func(r record) bool { return r.Line == first.Line })
	if t.headsHolders(first) {
		t.titles, header, records = records[:at], first, records[at+1:]
	} else if at > 0 {
		return header, nil, fmt.Errorf(`line %d is neither an account nor a header with the column "address": `+
			`correct it, or give --address-column`, records[0].Line)
	} else {
		header.Cells = make([]string, len(first.Cells))
	}
	for _, title := range t.titles {
		if holdsAddress(title.Text()) {
			return header, nil, fmt.Errorf("line %d has an address above the header: move or remove it", title.Line)
		}
	}
	return header, records, nil
}

func (t *table) headsHolders(r record) bool {
	// A column that is chosen by number fits any row, so a title must not be taken for the header.
	return t.headed(r, t.AddressColumn, holderHeadings) != nil && r.Where(t.isPayee) == nil && !holdsAddress(r.Text())
}

func (t *table) chooseHolderColumns(header record, records []record) error {
	addresses := t.headed(header, "", holderHeadings)
	if header.Filled == 0 {
		if addresses = records[0].Where(resemblesAddress); addresses == nil {
			addresses = records[0].Where(t.isPayee)
		}
	}
	t.listsHolders = true
	return t.chooseColumns(header, addresses, nil)
}

func (t *table) readHolders(header record, records []record, freezes bool) (rows []Row, err error) {
	var first record
	seen := map[base.Address]bool{}
	for _, rec := range records {
		address, err := t.addressIn(rec.Cell(t.address))
		switch {
		case slices.EqualFunc(rec.Cells, header.Cells, strings.EqualFold):
		case err != nil && totalWords.MatchString(spaced(rec.Text())) && !holds(rec.Text(), t.isPayee):
			t.totals = append(t.totals, total{record: rec})
		case err != nil:
			t.problems.Add(rec.Line, err)
		default:
			if first.Line == 0 {
				first = rec
			}
			if err := t.judgeHolder(rec, first, address, freezes); err != nil {
				return nil, fmt.Errorf("line %d: %w", rec.Line, err)
			}
			if !seen[address] {
				seen[address], rows = true, append(rows, Row{Line: rec.Line, Address: address})
			}
		}
	}
	if err := t.problems.Err(); err != nil || rows == nil {
		return nil, cmp.Or(err, errors.New("it has no rows"))
	}
	if t.Explain != nil {
		used, ignored, skipped := t.layoutTexts()
		t.Explain(fmt.Sprintf("Columns used: %s.\nColumns ignored: %s.\nLines skipped: %s.\n", used, ignored, skipped))
	}
	return rows, nil
}

// judgeHolder refuses a cell which may mean that the row is about another account, another asset or another deed.
func (t *table) judgeHolder(rec, first record, holder base.Address, freezes bool) error {
	if extra := strings.Join(rec.Cells[min(len(t.columns), len(rec.Cells)):], ""); extra != "" {
		return fmt.Errorf("it has over %d cells: put each account on a line of its own", len(t.columns))
	}
	for i, c := range t.columns {
		cell := rec.Cell(i)
		c.filled += min(len(cell), 1)
		if c.role != "" {
			continue
		}
		if other, err := t.addressIn(cell); err == nil && other != holder && resemblesAddress(cell) &&
			t.AddressColumn == "" {
			return t.either(t.address, i, addressRole)
		}
		var doubt string
		switch text := spaced(cell); {
		case c.is(ofCurrency) && cell != "" && !t.namesAsset(cell):
			doubt = fmt.Sprint("may name another asset than ", t.Asset.ID)
		case deeds[!freezes].MatchString(text), c.is(deeds[freezes]) && no.MatchString(text),
			c.is(deeds[!freezes]) && yes.MatchString(text):
			doubt = "asks for the opposite"
		case c.is(choosing) && text != spaced(first.Cell(i)):
			doubt = fmt.Sprintf("differs from line %d, so not every row may be meant", first.Line)
		default:
			continue
		}
		return fmt.Errorf("%.40q in %s %s: remove such rows, or give --ignore-column %s", cell, c, doubt, c.flag)
	}
	return nil
}

func (t *table) namesAsset(cell string) bool {
	c := t.claimOf(t.asName(cell), false)
	return c.isAlone() && c.unit == WholeUnits
}
