package sheet

import (
	"errors"
	"fmt"
	"math/bits"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/allot-ledger/allot/internal/base"
)

// Mark is what separates an amount's whole part from its fraction. Zero leaves it to the file.
type Mark byte

// The decimal marks.
const (
	Point Mark = '.'
	Comma Mark = ','
)

// String, Set and Type make a Mark the value of a command-line flag.
func (m Mark) String() string { return map[Mark]string{Point: "point", Comma: "comma"}[m] }

// Set reads "point" or "comma".
func (m *Mark) Set(text string) error {
	mark, ok := map[string]Mark{"point": Point, ".": Point, "comma": Comma, ",": Comma}[text]
	*m = mark
	if !ok {
		return errors.New(`it must be "point" or "comma"`)
	}
	return nil
}

// Type names the values in a command's help.
func (Mark) Type() string { return "point|comma" }

var (
	errNotNumber = errors.New("is not a plain number such as 12.5")
	errTooFine   = errors.New("is finer than one base unit, which is 0.000001 coins")
	errTooLarge  = errors.New("is more money than can exist")

	// marks rewrites those that only ever group thousands, and the wide forms of the others.
	marks = strings.NewReplacer(
		"\u00a0", " ", "\u202f", " ", "\u2009", " ", "\u2007", " ",
		"'", " ", "’", " ", "ʼ", " ", "_", " ", "٬", " ", "．", ".", "，", ",",
	)
	// noFraction is how prices such as 12.– end.
	noFraction = regexp.MustCompile(`(\d[.,])(?:--?|–|—)$`)
)

// ParseCoins reads an exact number of coins as typed in a command: digits and at most one point.
func ParseCoins(text string) (base.Amount, error) { return parseTyped(text, Coins) }

func parseTyped(text string, unit Unit) (base.Amount, error) {
	amount, err := read(text, Point, base.Amount(unit))
	if strings.ContainsAny(text, ", ") {
		err = errors.New("must have a decimal point and no other mark, as in 1234.5")
	}
	if err != nil {
		return 0, fmt.Errorf("amount %.40q %w", text, err)
	}
	return amount, nil
}

// read takes text to have the given decimal mark, and thousands grouped by anything else.
func read(text string, decimal Mark, unit base.Amount) (base.Amount, error) {
	whole, fraction, _ := strings.Cut(text, string(rune(decimal)))
	if at := strings.IndexAny(whole, "., "); at >= 0 {
		groups := strings.Split(whole, whole[at:at+1])
		if !wellGrouped(groups, 3) && (whole[at] == '.' || !wellGrouped(groups, 2)) {
			return 0, errNotNumber
		}
		whole = strings.Join(groups, "")
	}
	if whole == "" && fraction == "" || !allDigits(whole) || !allDigits(fraction) {
		return 0, errNotNumber
	}
	var part base.Amount
	place := unit
	for _, digit := range strings.TrimRight(fraction, "0") {
		place /= 10
		if place == 0 {
			return 0, errTooFine
		}
		part += place * base.Amount(digit-'0')
	}
	n, err := strconv.ParseUint("0"+whole, 10, 64)
	over, scaled := bits.Mul64(n, uint64(unit))
	amount, fits := base.Amount(scaled).Add(part)
	if err != nil || over != 0 || !fits {
		return 0, errTooLarge
	}
	return amount, nil
}

// wellGrouped wants three digits in the last group, and size in the others: 2 in India.
func wellGrouped(groups []string, size int) bool {
	first, last := groups[0], len(groups)-1
	return first != "" && first[0] != '0' && len(first) <= size && len(groups[last]) == 3 &&
		!slices.ContainsFunc(groups[1:last], func(group string) bool { return len(group) != size })
}

// inASCII writes a number with the digits and marks that read knows.
func inASCII(text string) string {
	text = strings.Map(func(r rune) rune {
		if r <= unicode.MaxASCII || !unicode.IsDigit(r) {
			return r
		}
		// Unicode has every script's digits in runs of ten.
		zero := r
		for unicode.IsDigit(zero - 1) {
			zero--
		}
		return '0' + (r-zero)%10
	}, marks.Replace(text))
	// The Arabic decimal mark never groups, and with the zeros it cannot be taken to.
	if whole, fraction, ok := strings.Cut(text, "٫"); ok {
		return whole + "." + fraction + "0000"
	}
	if strings.ContainsAny(text, "-–—") {
		text = noFraction.ReplaceAllString(text, "${1}0")
	}
	return strings.TrimPrefix(text, "+")
}

func allDigits(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

// number is a cell with its value under each decimal mark.
type number struct {
	text, plain      string
	unit             Unit
	byPoint, byComma base.Amount
	point, comma     bool // Whether each is a way to read it.
}

func parseNumber(text string, unit Unit) (number, error) {
	n := number{text: text, plain: inASCII(text), unit: unit}
	var pointErr, commaErr error
	n.byPoint, pointErr = read(n.plain, Point, base.Amount(unit))
	n.byComma, commaErr = read(n.plain, Comma, base.Amount(unit))
	if n.point, n.comma = pointErr == nil, commaErr == nil; n.point || n.comma {
		return n, nil
	}
	switch {
	case text == "":
		return n, errors.New("the amount is missing")
	case strings.HasPrefix(text, "-") || strings.HasPrefix(text, "−") || strings.HasPrefix(text, "("):
		pointErr = errors.New("is negative")
	case strings.Contains(strings.ToUpper(text), "E+") || strings.Contains(strings.ToUpper(text), "E-"):
		pointErr = errors.New("is in scientific notation, which drops digits: format the column as a number")
	case errors.Is(pointErr, errNotNumber):
		pointErr = commaErr
	}
	return n, fmt.Errorf("amount %.40q %w", text, pointErr)
}

// mayEqual is true if some decimal mark reads both, and every such mark reads them alike.
func (n number) mayEqual(o number) bool {
	point, comma := n.point && o.point, n.comma && o.comma
	return (point || comma) && (!point || n.byPoint == o.byPoint) && (!comma || n.byComma == o.byComma)
}

// style is what a file shows of its decimal mark.
type style struct {
	asset     *Asset
	chosen    Mark
	separator rune
	// decimal and grouping hold the marks that some amount can only be using as such.
	decimal, grouping map[Mark]bool
}

func (m Mark) other() Mark { return Point + Comma - m }

func (m Mark) in(n number) bool { return strings.IndexByte(n.plain, byte(m)) >= 0 }

func styleOf(numbers []number, separator rune, chosen Mark) style {
	s := style{nil, chosen, separator, map[Mark]bool{}, map[Mark]bool{}}
	for _, n := range numbers {
		if n.point == n.comma {
			continue
		}
		mark := Point
		if n.comma {
			mark = Comma
		}
		if mark.in(n) {
			s.decimal[mark] = true
		}
		if mark.other().in(n) {
			s.grouping[mark.other()] = true
		}
	}
	return s
}

// shows is true if some amount can be read only with that decimal mark.
func (s style) shows(m Mark) bool { return s.decimal[m] || s.grouping[m.other()] }

// markOf returns the decimal mark to read an amount with.
func (s style) markOf(n number) (Mark, error) {
	switch {
	case s.chosen == Point && !n.point, s.chosen == Comma && !n.comma:
		return 0, fmt.Errorf("amount %.40q is not written with a decimal %s", n.text, s.chosen)
	case s.chosen != 0:
		return s.chosen, nil
	case !n.comma, n.point && n.byPoint == n.byComma:
		return Point, nil
	case !n.point:
		return Comma, nil
	}
	usual, cause := Point, "is ambiguous"
	if s.separator == ';' {
		usual = Comma
	}
	for _, m := range []Mark{Point, Comma} {
		if !s.shows(m) {
			continue
		}
		// One "12,5" among the likes of 1.250 may be a slip, and must not make them a thousand times more.
		if !s.shows(m.other()) && (m.in(n) || m == usual || s.grouping[m.other()]) {
			return m, nil
		}
		cause = "is ambiguous, since the file mixes points and commas"
	}
	// Where commas separate the cells and no amount says otherwise, a point is a decimal point.
	if !s.shows(Comma) && s.separator == ',' && Point.in(n) && n.unit != BaseUnits {
		return Point, nil
	}
	return 0, fmt.Errorf("amount %.40q %s: it is %s with --decimal point, and %s with --decimal comma",
		n.text, cause, s.asset.spell(n.byPoint), strings.Fields(s.asset.spell(n.byComma))[0])
}

func (s style) value(n number) (base.Amount, error) {
	mark, err := s.markOf(n)
	if mark == Comma {
		return n.byComma, err
	}
	return n.byPoint, err
}

// describe names the decimal marks with which the amounts were read.
func (s style) describe(numbers []number) string {
	used := map[Mark]bool{s.chosen: true}
	for _, n := range numbers {
		if mark, _ := s.markOf(n); Point.in(n) || Comma.in(n) {
			used[mark] = true
		}
	}
	switch {
	case used[Point] && used[Comma]:
		return "point in some rows and comma in others"
	case used[Point]:
		return "point"
	case used[Comma]:
		return "comma"
	}
	return "none, since every amount is whole"
}
