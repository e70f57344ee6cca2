package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/allot-ledger/allot/internal/base"
)

// Unit is what an amount counts, in base units. Zero leaves it to the file.
type Unit base.Amount

// The units.
const (
	BaseUnits  Unit = 1
	Millicoins Unit = 1000
	Coins           = Unit(base.Coin)

	// doubtful stands for any other, such as dollars or thousands.
	doubtful = ^Unit(0)
)

const askUnit = "give --unit coins or --unit base-units"

// String, Set and Type make a Unit the value of a command-line flag.
func (u Unit) String() string {
	return map[Unit]string{BaseUnits: "base units", Millicoins: "thousandths of a coin", Coins: "coins"}[u]
}

// Set reads a unit in any spelling that a file may have.
func (u *Unit) Set(text string) error {
	if *u = unitAlone(text); *u == 0 {
		return errors.New(`it must be "coins" or "base-units"`)
	}
	return nil
}

// Type names the values in a command's help.
func (Unit) Type() string { return "coins|base-units" }

// These match what spaced returns.
const (
	coinWords = `(?:algo|coin)s?`
	baseWords = `micro ?(?:algo|coin|unit)s?|\bu ?` + coinWords + `\b|` +
		`(?:base|atomic|smallest|minor|raw) ?(?:units?|denomination)`
	milliWords   = `milli ?` + coinWords
	foreignWords = `\b(?:usd[ct]?|eur|gbp|chf|jpy|cny|inr|cad|aud|brl|btc|eth|dollars?|euros?|cents?|thousands?|` +
		`millions?|millionths|lakhs?|crores?|tsd|mio|teur)\b`
)

type spelling struct {
	pattern *regexp.Regexp
	unit    Unit
}

var (
	// spellings are tried in order on a heading, or on a cell that holds nothing but a unit.
	spellings = []spelling{
		{regexp.MustCompile(baseWords + `|\bmicros?(?: a)?\b`), BaseUnits},
		{regexp.MustCompile(milliWords), Millicoins},
		// One letter before "Algo" is a prefix, or a µ that a code page has garbled.
		{regexp.MustCompile(foreignWords + `|[\p{Sc}%]|\b(?:raw|atomic|milli|nano|kilo|mega|centi|` +
			`[kmu]|x? ?1?0{3,}s?|1 ?e ?\d|10 \d)\b|(?:^| )\S ` + coinWords + `\b`), doubtful},
		{regexp.MustCompile(`\b` + coinWords + `\b|` + coinWords + `$`), Coins},
	}
	smallUnit   = regexp.MustCompile(baseWords + `|` + milliWords + `|\bin micros?\b`)
	foreignUnit = regexp.MustCompile(foreignWords + `|\bin (?:\p{Sc}|1?000)`)
)

// splitUnit takes the unit out of a heading such as "amount in base units". The stem is normal.
func splitUnit(heading string) (stem string, unit Unit) {
	text := spaced(heading)
	for _, s := range spellings {
		at := s.pattern.FindStringIndex(text)
		if at == nil {
			continue
		}
		stem = normal(strings.TrimSuffix(strings.TrimSpace(text[:at[0]]), "in") + text[at[1]:])
		glued := at[0] > 0 && text[at[0]-1] != ' '
		// The likes of "bitcoin" and "thousand microAlgos".
		if s.unit == doubtful || s.unit == Coins && glued && !slices.Contains(slices.Concat(amountHeadings...), stem) ||
			foreignUnit.MatchString(text) {
			break
		}
		return stem, s.unit
	}
	if slices.ContainsFunc(spellings, func(s spelling) bool { return s.pattern.MatchString(text) }) {
		return normal(heading), doubtful
	}
	return normal(heading), 0
}

// unitAlone returns the unit that is all of a text, or zero.
func unitAlone(text string) Unit {
	if stem, unit := splitUnit(text); stem == "" {
		return unit
	}
	return 0
}

// unitOf settles a row's unit from all the places that may state it, and returns the amount without it.
func (p *parser) unitOf(rec record) (unit Unit, bare string, err error) {
	bare, unit = cutUnit(rec.cell(p.amount))
	source := "the amount"
	state := func(stated Unit, where string) {
		if stated != 0 && unit != 0 && stated != unit {
			err = fmt.Errorf("%s says %s, but %s says %s: correct one of them", source, unit, where, stated)
		} else if stated != 0 {
			unit, source = stated, where
		}
	}
	state(p.options.Unit, "--unit")
	if p.headingUnit != doubtful {
		state(p.headingUnit, "the heading")
	}
	var doubt string
	for i, cell := range rec.cells {
		if cell == "" || i == p.amount || i == p.address || i == p.name {
			continue
		}
		kind := p.column(i)
		switch stated := p.unitIn(cell, kind.heading == ""); {
		// "ALGO" may name the currency, and not the scale.
		case stated.alone == Coins && !kind.unit,
			kind.currency && slices.Contains([]string{"0", "native", "algorand"}, normal(cell)):
		case stated.alone != 0 && (kind.unit || kind.currency || kind.heading == ""):
			state(stated.alone, p.describe(i))
			p.usedForUnit[i] = true
		case kind.unit && (normal(kind.heading) != "units" || !isNumeric(cell)), kind.currency,
			kind.heading == "" && stated.foreign:
			if p.options.Unit == 0 {
				return 0, "", fmt.Errorf("%s has %.40q, so the amount may not be in coins: %s",
					p.describe(i), cell, askUnit)
			}
		case stated.small, stated.alone != 0, kind.scale:
			doubt = fmt.Sprintf("%s has %.40q", p.describe(i), cell)
		}
	}
	switch {
	case unit == 0 && doubt != "":
		return 0, "", fmt.Errorf("%s, so the amount may not be in coins: %s", doubt, askUnit)
	case unit == 0:
		p.unitless = cmp.Or(p.unitless, rec.line)
		return Coins, bare, nil
	}
	return unit, bare, err
}

// takeUnitsRow reads a row under the header that gives the amounts' unit, if rec is one.
func (p *parser) takeUnitsRow(rec record) bool {
	if len(p.rows) > 0 || p.header == nil || p.headingUnit != 0 || rec.cell(p.address) != "" {
		return false
	}
	stem, unit := splitUnit(rec.cell(p.amount))
	if unit == 0 || stem != "" && unit != doubtful || strings.ContainsFunc(stem, unicode.IsDigit) {
		return false
	}
	p.headingUnit = unit
	return true
}

// mention is what a cell says of units.
type mention struct {
	alone          Unit
	small, foreign bool
}

// maxRemembered bounds the cells whose mention is kept, since a column of units repeats itself.
const maxRemembered = 1000

func (p *parser) unitIn(cell string, unnamed bool) mention {
	m, known := p.mentions[cell]
	if known || !strings.ContainsFunc(cell, func(r rune) bool { return unicode.In(r, unicode.Letter, unicode.Sc) }) {
		return m
	}
	text := spaced(cell)
	// The patterns are slow, and most cells are of no interest.
	hints := []string{"algo", "coin", "unit", "micro", "denom", "illion", "thousand"}
	inText := func(word string) bool { return strings.Contains(text, word) }
	if unnamed && len(text) <= len("dollars") || slices.ContainsFunc(hints, inText) {
		m = mention{unitAlone(cell), smallUnit.MatchString(text), foreignUnit.FindString(text) == text}
		if len(p.mentions) < maxRemembered {
			p.mentions[cell] = m
		}
	}
	return m
}

// cutUnit takes the unit off an amount such as "2500 µAlgo".
func cutUnit(cell string) (bare string, unit Unit) {
	first, last := strings.IndexFunc(cell, unicode.IsLetter), strings.LastIndexFunc(cell, unicode.IsLetter)
	if first < 0 {
		return cell, 0
	}
	_, size := utf8.DecodeRuneInString(cell[last:])
	before, after := trim(cell[:first]), trim(cell[last+size:])
	if unit = unitAlone(cell[first : last+size]); unit == 0 || before != "" && after != "" {
		return cell, 0
	}
	return before + after, unit
}

// checkUnitless refuses to take amounts for coins if anything else in the file speaks against it.
func (p *parser) checkUnitless() error {
	if p.unitless == 0 {
		return nil
	}
	if p.headingUnit == doubtful {
		return fmt.Errorf("%s may not be in coins: %s", p.describe(p.amount), askUnit)
	}
	for _, title := range p.titles {
		text := strings.Join(title.cells, " ")
		words := spaced(text)
		stem, unit := splitUnit(text)
		ofAmounts := strings.Contains(words, "amount") || slices.Contains(slices.Concat(amountHeadings...), stem)
		if smallUnit.MatchString(words) || foreignUnit.MatchString(words) || ofAmounts && cmp.Or(unit, Coins) != Coins {
			return fmt.Errorf("line %d has %.80q, so the amounts may not be in coins: %s",
				title.line, strings.TrimSpace(text), askUnit)
		}
	}
	for i, c := range p.columns {
		// A heading such as "(microAlgos)" over nothing is a remark on the others.
		if _, unit := splitUnit(c.heading); !p.filled[i] && (unit == BaseUnits || unit == Millicoins) {
			return fmt.Errorf("the header has %.40q, so the amounts may not be in coins: %s", c.heading, askUnit)
		}
	}
	if slices.ContainsFunc(p.amounts, func(n number) bool { return n.unit != Coins }) {
		return fmt.Errorf("line %d: the amount has no unit, and others are not in coins: add it, or %s",
			p.unitless, askUnit)
	}
	return nil
}
