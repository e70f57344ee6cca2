package sheet

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// maxListed is how many ignored columns, and how many skipped lines, an explanation names.
const maxListed = 20

// explain says what was made of the file, so that a wrong reading shows before money moves.
func (p *parser) explain(s style) string {
	var used, ignored, units, skipped []string
	for i := range p.width {
		role := map[int]string{p.name: "name", p.status: "status", p.note: "public note"}[i]
		switch {
		case i == p.address:
			role = "address"
		case i == p.amount:
			role = "amount"
		case p.usedForUnit[i]:
			role = "unit"
		}
		if role != "" {
			used = append(used, role+" from "+p.describe(i))
		} else if p.filled[i] || p.column(i).heading != "" {
			ignored = append(ignored, p.describe(i))
		}
	}
	for _, n := range p.amounts {
		if !slices.Contains(units, p.options.Asset.unitName(n.unit)) {
			units = append(units, p.options.Asset.unitName(n.unit))
		}
	}
	for _, title := range p.titles {
		skipped = append(skipped, fmt.Sprintf("%d (title %.40q)",
			title.line, strings.TrimSpace(strings.Join(title.cells, " "))))
	}
	for _, t := range p.totals {
		skipped = append(skipped, fmt.Sprintf("%d (total)", t.line))
	}
	text := fmt.Sprintf("Columns used: %s.\nColumns ignored: %s.\nUnit: %s. Decimal mark: %s.\n",
		strings.Join(used, ", "), list(ignored), strings.Join(units, " and "), s.describe(p.amounts))
	if skipped != nil {
		text += fmt.Sprintf("Lines skipped: %s.\n", list(skipped))
	}
	if len(p.settled) > 0 {
		text += fmt.Sprintf("Rows skipped for their status: %d.\n", len(p.settled))
	}
	return text
}

func list(items []string) string {
	switch {
	case items == nil:
		return "none"
	case len(items) > maxListed:
		return fmt.Sprintf("%s and %d more", strings.Join(items[:maxListed], ", "), len(items)-maxListed)
	}
	return strings.Join(items, ", ")
}

// describe names a column in a sentence.
func (l *layout) describe(i int) string {
	if heading := l.column(i).heading; heading != "" {
		return fmt.Sprintf("column %.40q", heading)
	}
	return fmt.Sprint("column ", i+1)
}

// flagValue names a column in a flag: by its number, unless its heading is its own and safe to paste.
func (l *layout) flagValue(i int) string {
	heading := l.column(i).heading
	if heading == "" || len(heading) > 40 || strings.ContainsAny(heading, "$`!") ||
		strconv.Quote(heading) != `"`+heading+`"` || len(chosenColumns(record{cells: l.header}, heading)) > 1 {
		return strconv.Itoa(i + 1)
	}
	if normal(heading) == strings.ToLower(heading) && !strings.Contains(heading, "%") {
		return heading
	}
	return strconv.Quote(heading)
}
