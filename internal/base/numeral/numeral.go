// Package numeral reads amounts as people write them in any locale, and never guesses the decimal mark.
package numeral

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/allot-ledger/allot/internal/base"
)

// Mark is what separates an amount's whole part from its fraction. Zero leaves that open.
type Mark uint8

// The decimal marks.
const Point, Comma Mark = 1, 2

func (m Mark) String() string { return [...]string{"", "point", "comma"}[m] }

func (m Mark) other() Mark { return Point + Comma - m }

var (
	// forms are the numbers that each decimal mark allows. Their digits may be grouped in threes, or as in India.
	forms = [...]*regexp.Regexp{
		Point: regexp.MustCompile(`^(\d*|[1-9]\d{0,2}((,\d{3})+|( \d{3})+)|[1-9]\d?([, ]\d\d)+[, ]\d{3})(\.\d*)?$`),
		Comma: regexp.MustCompile(`^(\d*|[1-9]\d{0,2}((\.\d{3})+|( \d{3})+)|[1-9]\d?( \d\d)+ \d{3})(,\d*)?$`),
	}
	ungroup = [...]*strings.Replacer{
		Point: strings.NewReplacer(",", "", " ", ""),
		Comma: strings.NewReplacer(".", "", " ", "", ",", "."),
	}
	noFraction = regexp.MustCompile(`([.,])(--?|–|—)$`) // As in prices such as 12.–.

	errForm = errors.New("is not a plain number such as 12.5: it can have no sign, currency or scientific notation")
)

// Number is an amount as each decimal mark reads it.
type Number struct {
	text, plain string
	values      [3]base.Amount
	errs        [3]error
}

// Parse reads a text that counts units of so many decimals.
func Parse(text string, decimals uint32) Number {
	plain := noFraction.ReplaceAllString(strings.TrimPrefix(strings.Map(inASCII, text), "+"), "${1}0")
	if whole, fraction, ok := strings.Cut(plain, "٫"); ok {
		plain = whole + "." + fraction + "0000" // The Arabic decimal mark never groups, and so cannot be taken to.
	}
	n := Number{text: text, plain: plain, errs: [3]error{Point: errForm, Comma: errForm}}
	for m := Point; m <= Comma; m++ {
		if forms[m].MatchString(plain) {
			n.values[m], n.errs[m] = base.ParseDecimal(ungroup[m].Replace(plain), decimals)
		}
	}
	return n
}

// inASCII rewrites the digits of every script, the marks that only ever group, and the wide forms of the others.
func inASCII(r rune) rune {
	switch {
	case strings.ContainsRune("\u00a0\u202f\u2009\u2007'’ʼ_٬", r):
		return ' '
	case r == '．' || r == '，':
		return r - '．' + '.'
	case r <= unicode.MaxASCII || !unicode.IsDigit(r):
		return r
	}
	zero := r // Unicode has digits in runs of ten.
	for unicode.IsDigit(zero - 1) {
		zero--
	}
	return '0' + (r-zero)%10
}

func (n *Number) has(m Mark) bool { return strings.ContainsRune(n.plain, [...]rune{0, '.', ','}[m]) }

// Readings returns the values that the marks give it.
func (n *Number) Readings() (values []base.Amount) {
	for m := Point; m <= Comma; m++ {
		if n.errs[m] == nil {
			values = append(values, n.values[m])
		}
	}
	return values
}

// Differs is true for two numbers that some mark reads differently, or that no one mark reads both.
func (n *Number) Differs(o *Number) bool {
	differs := n.Readings() != nil && o.Readings() != nil
	for m := Point; m <= Comma; m++ {
		if n.errs[m] == nil && o.errs[m] == nil {
			if n.values[m] != o.values[m] {
				return true
			}
			differs = false
		}
	}
	return differs
}

// Style is what the amounts of one file show of its decimal mark.
type Style struct {
	// Chosen, unless it is zero, is what the user says.
	Chosen Mark
	// Separator is what stands between the file's cells.
	Separator rune

	shown  Mark    // The bits of those that some amount can only be read with.
	groups [3]bool // Whether such an amount also groups with the other mark.
}

func (s *Style) usual() Mark {
	if s.Separator == ';' {
		return Comma
	}
	return Point
}

// onlyMark returns the mark that alone can read an amount. 1.234 is too fine for two decimals, but that
// shows a group of thousands only where such groups are usual: elsewhere it may just not have been rounded.
func (s *Style) onlyMark(n *Number, inBaseUnits bool) Mark {
	for m := Point; m <= Comma; m++ {
		own, other := n.errs[m], n.errs[m.other()]
		if errors.Is(other, errForm) && !errors.Is(own, errForm) ||
			own == nil && other != nil && (m == s.usual() || inBaseUnits) {
			return m
		}
	}
	return 0
}

// Observe must see every amount before Value is asked for any.
func (s *Style) Observe(n *Number, inBaseUnits bool) {
	if m := s.onlyMark(n, inBaseUnits); m != 0 {
		s.shown |= m
		s.groups[m] = s.groups[m] || n.has(m.other())
	}
}

// Value returns an amount in base units, and its decimal mark if that matters.
func (s *Style) Value(n *Number, inBaseUnits bool) (base.Amount, Mark, error) {
	mark := cmp.Or(s.Chosen, s.onlyMark(n, inBaseUnits))
	switch {
	case n.text == "":
		return 0, 0, errors.New("the amount is missing")
	case s.Chosen != 0 && s.onlyMark(n, false) == s.Chosen.other() && errors.Is(n.errs[mark], errForm):
		return 0, 0, fmt.Errorf("amount %.40q is not written with a decimal %s", n.text, mark)
	case mark != 0, !n.has(Point) && !n.has(Comma), errors.Is(n.errs[Point], errForm):
	// One "12,5" among the likes of 1.250 may be a slip, and must not make them a thousand times more.
	case (s.shown == Point || s.shown == Comma) && (n.has(s.shown) || s.shown == s.usual() || s.groups[s.shown]):
		mark = s.shown
	case s.shown == 0 && s.Separator == ',' && n.has(Point) && !inBaseUnits:
		mark = Point
	default:
		cause := map[bool]string{true: "its mark may group thousands", false: "the file mixes points and commas"}
		return 0, 0, fmt.Errorf("amount %.40q is ambiguous, since %s: give --decimal point or --decimal comma",
			n.text, cause[s.shown == 0])
	}
	if err := n.errs[cmp.Or(mark, Point)]; err != nil {
		return 0, 0, fmt.Errorf("amount %.40q %w", n.text, err)
	}
	return n.values[cmp.Or(mark, Point)], mark, nil
}
