package payout

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/client/sheet"
)

var reportHeader = []string{"line", "name", "address", "amount", "status", "txid", "round"}

// reportTable lists each row as paid, pending (it may yet be confirmed without another run), unpaid or skipped.
func (p *Payout) reportTable() [][]string {
	lines := map[int][]string{}
	withNotes := p.notes != base.Digest{} && !p.DropsNotes()
	add := func(row sheet.Row, status, id, round string) {
		name := textfile.Cell(strings.ToValidUTF8(row.Name, "\ufffd"))
		lines[row.Line] = []string{
			fmt.Sprint(row.Line), name, row.Address.String(), p.spec.decimal(row.Amount), status, id, round,
		}
		if withNotes {
			lines[row.Line] = append(lines[row.Line], textfile.Cell(row.Note))
		}
	}
	for _, row := range p.spec.Rows {
		add(row, map[bool]string{true: "skipped", false: "unpaid"}[row.Amount == 0], "", "")
	}
	for n, e := range p.earlier {
		add(p.rows[n], "paid", e.ID.String(), fmt.Sprint(e.Round))
	}
	for i, g := range p.groups {
		if g.terms == nil {
			continue
		}
		status, round := "pending", ""
		if g.paid != 0 {
			status, round = "paid", fmt.Sprint(g.paid)
		}
		members := p.membersOf(i, g.terms)
		for j, t := range p.build(i) {
			add(p.rows[members[j]], status, t.ID().String(), round)
		}
	}
	table := [][]string{slices.Clone(reportHeader)}
	if withNotes {
		table[0] = append(table[0], "note")
	}
	for _, line := range slices.Sorted(maps.Keys(lines)) {
		table = append(table, lines[line])
	}
	return table
}

// Report writes a CSV file with the fate of each row.
func (p *Payout) Report(w io.Writer) error { return csv.NewWriter(w).WriteAll(p.reportTable()) }

// Supersedes reports whether a file is an earlier report of this payout, of which a new one would lose nothing.
func (p *Payout) Supersedes(file io.Reader) bool {
	// A row is known by its name, address, amount and note, and once it is paid by its transaction too.
	identity := func(cells []string, withID bool) string {
		parts := slices.Concat(cells[1:4], cells[len(reportHeader):])
		if withID {
			parts = append(parts, cells[4:6]...)
		}
		return strings.Join(parts, "\x00")
	}
	table, kept := p.reportTable(), map[string]bool{}
	for _, cells := range table[1:] {
		kept[identity(cells, false)], kept[identity(cells, true)] = true, true
	}
	old := csv.NewReader(io.LimitReader(file, MaxJournalBytes))
	if header, err := old.Read(); err != nil || !slices.Equal(header, table[0]) {
		return errors.Is(err, io.EOF) // An empty file holds nothing to lose.
	}
	for {
		cells, err := old.Read()
		if err != nil {
			return errors.Is(err, io.EOF)
		}
		if isOpen := cells[4] == "unpaid" || cells[4] == "pending"; !kept[identity(cells, !isOpen)] {
			return false
		}
	}
}
