package sheet

import (
	"errors"
	"fmt"
	"math/bits"
	"strconv"
	"strings"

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
	if *m = mark; !ok {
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

	// blanks rewrites the marks that only ever group thousands.
	blanks = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ", "'", " ", "’", " ")
)

// ParseCoins reads an exact number of coins as typed in a command: digits and at most one point.
func ParseCoins(text string) (base.Amount, error) {
	amount, err := read(text, Point, base.Coin)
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
		for i, group := range groups {
			if i > 0 && len(group) != 3 || i == 0 && (group == "" || len(group) > 3 || group[0] == '0') {
				return 0, errNotNumber
			}
		}
		whole = strings.Join(groups, "")
	}
	if whole == "" && fraction == "" || !allDigits(whole) || !allDigits(fraction) {
		return 0, errNotNumber
	}
	var part base.Amount
	place := unit
	for _, digit := range strings.TrimRight(fraction, "0") {
		if place /= 10; place == 0 {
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

func allDigits(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

// number is a cell with its value under each decimal mark.
type number struct {
	text             string
	byPoint, byComma base.Amount
	point, comma     bool // Whether each is a way to read it.
}

func parseNumber(text string, unit base.Amount) (number, error) {
	n := number{text: text}
	plain := strings.TrimPrefix(blanks.Replace(text), "+")
	var pointErr, commaErr error
	n.byPoint, pointErr = read(plain, Point, unit)
	n.byComma, commaErr = read(plain, Comma, unit)
	if n.point, n.comma = pointErr == nil, commaErr == nil; n.point || n.comma {
		return n, nil
	}
	switch {
	case text == "":
		return n, errors.New("the amount is missing")
	case strings.HasPrefix(text, "-") || strings.HasPrefix(text, "−") || strings.HasPrefix(text, "("):
		pointErr = errors.New("is negative")
	case strings.Contains(text, "E+") || strings.Contains(text, "E-"):
		pointErr = errors.New("is in scientific notation, which drops digits: format the column as a number")
	case errors.Is(pointErr, errNotNumber):
		pointErr = commaErr
	}
	return n, fmt.Errorf("amount %.40q %w", text, pointErr)
}

func (n number) canMean(amount base.Amount) bool {
	return n.point && n.byPoint == amount || n.comma && n.byComma == amount
}

// style is what a file shows of its decimal mark.
type style struct {
	chosen       Mark
	point, comma bool // Whether some amount can be read only with that mark.
	commaFile    bool
}

func styleOf(numbers []number, separator rune, chosen Mark) style {
	s := style{chosen: chosen, commaFile: separator == ','}
	for _, n := range numbers {
		s.point = s.point || !n.comma && strings.ContainsAny(n.text, ".,")
		s.comma = s.comma || !n.point && strings.ContainsAny(n.text, ".,")
	}
	return s
}

func (s style) value(n number) (base.Amount, error) {
	switch {
	case s.chosen == Point && !n.point, s.chosen == Comma && !n.comma:
		return 0, fmt.Errorf("amount %.40q is not written with a decimal %s", n.text, s.chosen)
	case s.chosen == Point, !n.comma:
		return n.byPoint, nil
	case s.chosen == Comma, !n.point, n.byPoint == n.byComma, s.comma && !s.point:
		return n.byComma, nil
	// Where commas separate the cells and no amount says otherwise, a point is a decimal point.
	case !s.comma && (s.point || s.commaFile && strings.Contains(n.text, ".")):
		return n.byPoint, nil
	}
	return 0, fmt.Errorf("amount %.40q is ambiguous: it is %s coins with --decimal point, and %s with --decimal comma", n.text, n.byPoint.Coins(), n.byComma.Coins())
}
