package sheet

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/allot-ledger/allot/internal/base"
)

// Asset is what a file pays in place of coins. A Row's Amount then counts its smallest units.
type Asset struct {
	ID       base.AssetID
	Decimals uint32
	// Unit may stand beside an amount, or in a column for the currency.
	Unit string
}

// whole returns the unit of an amount that states none.
func (a *Asset) whole() Unit {
	if a == nil {
		return Coins
	}
	unit := BaseUnits
	for range a.Decimals {
		unit *= 10
	}
	return unit
}

// spell writes an amount with what it counts.
func (a *Asset) spell(n base.Amount) string {
	if a == nil {
		return n.Coins() + " coins"
	}
	return fmt.Sprintf("%s of asset %d", base.Units(n).Decimal(a.Decimals), a.ID)
}

func (a *Asset) unitName(u Unit) string {
	if a == nil || u != a.whole() {
		return u.String()
	}
	return fmt.Sprint("whole units of asset ", a.ID)
}

// reword replaces the complaint that speaks of coins.
func (a *Asset) reword(text string, err error) error {
	if errors.Is(err, errTooFine) && a != nil {
		return fmt.Errorf("amount %.40q is finer than one base unit: the asset has %d decimals", text, a.Decimals)
	}
	return err
}

// ParseUnits is ParseCoins for an asset.
func (a *Asset) ParseUnits(text string) (base.Units, error) {
	n, err := parseTyped(text, a.whole())
	return base.Units(n), a.reword(text, err)
}

// without takes the asset's unit out of a text in which it is a word.
// One with a digit or a mark could be part of a number, so it stays.
func (a *Asset) without(text string) string {
	notLetter := func(r rune) bool { return !unicode.IsLetter(r) }
	at := 0
	for word := range strings.FieldsFuncSeq(text, notLetter) {
		at += strings.Index(text[at:], word) + len(word)
		if !strings.EqualFold(word, a.Unit) {
			continue
		}
		before, after := trim(text[:at-len(word)]), trim(text[at:])
		if before != "" && after != "" {
			before += " | " // Not a number, even if both sides are.
		}
		return before + after
	}
	return text
}

var ofCoins = regexp.MustCompile(coinWords + `\b|\bmicros?\b`)

// stated returns the unit that a heading, a title or a cell gives the amounts: none, BaseUnits or doubtful.
func (a *Asset) stated(text string) Unit {
	text = a.without(text)
	if _, unit := splitUnit(text); unit == 0 || unit == BaseUnits && !ofCoins.MatchString(spaced(text)) {
		return unit
	}
	return doubtful
}

// assetUnitOf is unitOf for an asset. A file that speaks of any other currency is refused, whatever the flags.
func (p *parser) assetUnitOf(rec record) (unit Unit, bare string, err error) {
	a := p.options.Asset
	small := p.options.Unit == BaseUnits
	state := func(stated Unit, where string) {
		small = small || stated == BaseUnits
		if stated == doubtful {
			err = fmt.Errorf("%s, so the amount may not be of asset %d: correct the file", where, a.ID)
		}
	}
	if p.assetHeading == nil {
		p.assetHeading = new(p.assetContext())
	}
	state(p.assetHeading.unit, p.assetHeading.where)
	for i, cell := range rec.cells {
		if cell == "" || i == p.amount || i == p.address || i == p.name {
			continue
		}
		kind, where := p.column(i), fmt.Sprintf("%s has %.40q", p.describe(i), cell)
		switch m := p.unitIn(cell, kind.heading == ""); {
		case a.without(cell) == "" || kind.currency && strings.TrimPrefix(cell, "#") == fmt.Sprint(a.ID):
		case (kind.unit || kind.heading == "") && m.alone == BaseUnits:
			state(a.stated(cell), where)
			p.usedForUnit[i] = true
		case kind.unit && (normal(kind.heading) != "units" || !isNumeric(cell)), kind.currency,
			kind.scale, m.small, m.alone != 0:
			state(doubtful, where)
		}
	}
	if small {
		return BaseUnits, a.without(rec.cell(p.amount)), err
	}
	return a.whole(), a.without(rec.cell(p.amount)), err
}

// statement is a unit with the place that states it.
type statement struct {
	unit  Unit
	where string
}

// assetContext returns what all that is above the rows says of their unit.
func (p *parser) assetContext() statement {
	a, heading := p.options.Asset, p.column(p.amount).heading
	for _, title := range p.titles {
		text := strings.Join(title.cells, " ")
		if words := spaced(a.without(text)); smallUnit.MatchString(words) || foreignUnit.MatchString(words) ||
			ofCoins.MatchString(words) {
			return statement{doubtful, fmt.Sprintf("line %d has %.80q", title.line, strings.TrimSpace(text))}
		}
	}
	if _, own := splitUnit(heading); own != p.headingUnit {
		return statement{doubtful, "a row under the header gives a unit"}
	}
	return statement{a.stated(heading), fmt.Sprintf("the heading is %.40q", heading)}
}
