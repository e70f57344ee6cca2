package sheet

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/numeral"
)

// mention is a claim, with where it is made and how much it weighs.
type mention struct {
	claim
	where, remedy string
	weight        weight
}

type weight uint8

const (
	states  weight = iota + 1 // It gives the unit.
	doubts                    // The unit must be stated elsewhere.
	demands                   // The unit must be given by --unit.
	forbids                   // It shows that the file is about other money.
)

// judgePayees settles each one's unit, and looks at every cell that could mean that the row is to be paid otherwise.
func (t *table) judgePayees() error {
	for i := range t.columns {
		t.survey(i)
	}
	above := t.mentionsAbove()
	for _, p := range t.payees {
		err := t.settleUnit(p, slices.Clip(above))
		if split := t.checkSplit(p.record); split != nil {
			t.problems.Add(p.Line, split)
		} else if err := cmp.Or(err, t.readStatus(p), t.checkRivals(p)); err != nil {
			return fmt.Errorf("line %d: %w", p.Line, err)
		}
	}
	at := slices.IndexFunc(t.payees, func(p *payee) bool { return p.unit == 0 })
	if at >= 0 && slices.ContainsFunc(t.payees, func(p *payee) bool { return p.unit > WholeUnits }) {
		return fmt.Errorf("line %d: the amount has no unit, and others are not whole units: add it", t.payees[at].Line)
	}
	return nil
}

// survey takes a column for one of currencies, whatever its heading, if half of its cells name what the payer has.
// Invoices are numbered like assets, so numbers do not count under a heading that explains them.
func (t *table) survey(i int) {
	column, names, zeros := t.columns[i], 0, 0
	isExplained := column.is(quantity, holding, scale) || column.is(subject, payment) && !column.is(ofAssets)
	for _, p := range t.payees {
		column.filled += min(len(p.Cell(i)), 1)
		bare, _ := t.cutUnit(p.Cell(i))
		if column.role != "" || t.isNumeric(bare) && (isExplained || bare != p.Cell(i)) {
			continue
		} else if p.Cell(i) == "0" {
			zeros++
		} else if c := t.claimOf(t.asName(p.Cell(i)), false); c.isAlone() && c.unit == WholeUnits {
			names++
		}
	}
	column.traits[ofCurrency] = column.is(ofCurrency) || names > 0 && 2*(names+zeros) >= column.filled
}

// asName writes an ID, in any form that a spreadsheet gives a number, as the vocabulary has it.
func (t *table) asName(cell string) string {
	if number := numeral.Parse(cell, 0); number.Readings() != nil {
		return fmt.Sprint("#", uint64(slices.Max(number.Readings())))
	}
	return cell
}

func (t *table) mentionsAbove() []mention {
	const remedy = "remove that if it is not about the amounts"
	all := []mention{
		{claim: claim{unit: t.Unit}, where: "--unit", weight: states},
		{claim: t.heading, where: "the top of " + t.columns[t.amount].String(), remedy: remedy, weight: states},
	}
	if t.Asset != nil && t.heading.unit == WholeUnits && t.heading.other == 0 {
		all = all[:1] // The asset's name does not say which of its units is meant.
	}
	for _, title := range t.titles {
		if c := t.claimOf(title.Text(), false); c.other != 0 || c.unit > WholeUnits {
			all = append(all, mention{c, fmt.Sprintf("the title %.80q", title.Text()), remedy, doubts})
		}
	}
	for _, c := range t.columns {
		// A heading such as "(microAlgos)" over nothing is a remark on the others.
		if c.filled == 0 && c.role == "" && (c.claim.unit == BaseUnits || c.claim.isAlone() && c.claim.other != 0) {
			all = append(all, mention{c.claim, "the heading of " + c.String(), remedy, doubts})
		}
	}
	return all
}

// mentionIn judges a cell by what it holds. Its heading can only make it count for more, or explain a number.
func (t *table) mentionIn(column *column, cell string) (claim, weight) {
	if column.is(ofCurrency) {
		cell = t.asName(cell)
	}
	c := t.claimOf(cell, false)
	if id, err := strconv.ParseUint(strings.TrimPrefix(cell, "#"), 10, 64); err == nil && c.unit == 0 &&
		column.is(ofCurrency) {
		c = claim{unit: WholeUnits, other: base.AssetID(id)} // The payer does not hold it.
	}
	switch isAboutAmount := column.is(ofUnits, ofCurrency) || column.heading == ""; {
	case c.isAlone() && c.other != 0:
		return c, demands
	case c.isAlone() && c.unit == WholeUnits && (t.Asset != nil || !column.is(ofUnits)), // It names no scale.
		column.is(ofCurrency) && t.Asset == nil && joined(cell) == "algorand":
		return claim{}, 0
	case c.isAlone() && c.isClear() && isAboutAmount:
		return c, states
	case column.is(ofCurrency), column.is(ofUnits) && (joined(column.heading) != "units" || !t.isNumeric(cell)),
		column.heading == "" && c.isAlone() && len(cell) > 1 && !t.isNumeric(cell):
		return claim{unit: foreign}, demands
	case column.is(scale) && cell != fmt.Sprint(t.decimals(WholeUnits)) && (t.Asset != nil || column.is(ofDecimals)):
		return claim{}, forbids
	case column.is(scale),
		column.role != nameRole && c.unit > WholeUnits && c.unit != foreign && (c.unit != unclear || c.isAlone()):
		return claim{unit: c.unit}, doubts
	}
	return claim{}, 0
}

func (t *table) settleUnit(p *payee, mentions []mention) error {
	bare, affix := t.cutUnit(p.Cell(t.amount))
	mentions = append(mentions, mention{claim: affix, where: "the amount", remedy: "correct it", weight: states})
	for i, column := range t.columns {
		// Among rows that name an asset, one that does not may mean coins.
		isGap := t.Asset != nil && column.filled > 0 && column.is(ofCurrency)
		isReference := column.role == noteRole && (t.NoteColumn != "" || t.isNumeric(p.Cell(i)) && p.Cell(i)[0] == '#')
		if p.Cell(i) == "" && !isGap || i == t.address || i == t.amount || column.role == waived || isReference {
			continue
		}
		if c, weight := t.mentionIn(column, p.Cell(i)); weight != 0 {
			flag := cmp.Or(map[role]string{noteRole: "--note-column"}[column.role], "--ignore-column")
			remedy := fmt.Sprintf("give %s %s if it is not about the amounts", flag, column.flag)
			mentions = append(mentions, mention{c, fmt.Sprintf("%.40q in %s", p.Cell(i), column), remedy, weight})
			if weight == states {
				column.role = cmp.Or(column.role, unitRole)
			}
		}
	}
	var first mention
	for _, m := range mentions {
		if m.weight == states && m.isClear() {
			first = cmp.Or(first, m)
		}
	}
	p.unit, p.number = first.unit, numeral.Parse(bare, t.decimals(first.unit))
	for _, m := range mentions {
		switch {
		case m.other != 0:
			return fmt.Errorf("%s names asset %d: give --asset %[2]d to pay that, or %s", m.where, m.other, m.remedy)
		case t.Asset != nil && m.unit >= foreign, m.weight == forbids:
			return fmt.Errorf("%s says that the amount may not be in %s: give the --asset that is meant, or %s",
				m.where, t.unitName(WholeUnits), m.remedy)
		case m.weight == states && m.isClear() && m.unit != p.unit:
			return fmt.Errorf("%s says %s, but %s says %s: correct one of them",
				first.where, t.unitName(p.unit), m.where, t.unitName(m.unit))
		case m.weight == demands && t.Unit == 0, p.unit == 0 && (m.weight == doubts || m.unit != 0):
			whole := map[bool]string{true: "coins", false: "whole-units"}[t.Asset == nil]
			return fmt.Errorf("%s leaves the unit in doubt: give --unit %s or --unit base-units", m.where, whole)
		}
	}
	return nil
}

// checkRivals refuses a column that was not chosen, and would pay other people or other money.
func (t *table) checkRivals(p *payee) error {
	isSurelyAmount := amountHeadings[0].MatchString(t.heading.rest) || t.heading.rest == "payout"
	for i, c := range t.columns {
		if c.role == "" && t.AddressColumn == "" && !c.is(sender) && resemblesAddress(p.Cell(i)) {
			if other, err := t.addressIn(p.Cell(i)); err == nil && other != p.row.Address {
				return t.either(t.address, i, addressRole)
			}
		}
		isNoMoney := c.is(counter, subject, quantity, scale, ofCurrency, ifDone) || c.claim.unit == foreign
		isOtherMoney := (c.claim.other != 0 || c.claim.unit >= unclear) && (isSurelyAmount || t.heading.unit != 0)
		if c.role != "" || t.AmountColumn != "" || c.heading == "" || isNoMoney || isOtherMoney && !c.is(payment) {
			continue
		}
		bare, _ := t.cutUnit(p.Cell(i))
		isLikely := c.is(payment) || c.claim.isAlone() || !isSurelyAmount && !c.isProse()
		if isLikely && p.number.Differs(new(numeral.Parse(bare, t.decimals(p.unit)))) {
			return t.either(t.amount, i, amountRole)
		}
	}
	return nil
}
