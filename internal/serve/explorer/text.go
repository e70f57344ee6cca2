package explorer

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/allot-ledger/allot/internal/base/textfile"
)

// isHidden reports whether a character shows as nothing, or moves the text around it.
func isHidden(r rune) bool {
	const blankBraille = '\u2800'
	return !unicode.IsPrint(r) || r == blankBraille ||
		unicode.In(r, unicode.Other_Default_Ignorable_Code_Point, unicode.Variation_Selector)
}

// spelt writes out as escapes the bytes that are not UTF-8, and the characters that fail a test.
func spelt(text string, isKept func(before, r rune) bool) string {
	var out strings.Builder
	var before rune
	for i, r := range text {
		switch {
		case r == utf8.RuneError && !strings.HasPrefix(text[i:], string(utf8.RuneError)):
			fmt.Fprintf(&out, `\x%02x`, text[i])
		case isKept(before, r):
			out.WriteRune(r)
		default:
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
		before = r
	}
	return out.String()
}

// showsInName passes the one hidden character that makes a symbol an emoji.
func showsInName(before, r rune) bool {
	return !isHidden(r) || r == '\ufe0f' && unicode.Is(unicode.So, before)
}

// visible spells out whatever in a stranger's name would not show, or would reorder the text around it.
func visible(name string) string { return spelt(name, showsInName) }

// showsInNote also passes what prose needs: lines, any space, and the joiners of Persian and of emoji.
func showsInNote(before, r rune) bool {
	isJoiner := unicode.Is(unicode.Join_Control, r) && before > unicode.MaxASCII
	return showsInName(before, r) || isJoiner || unicode.Is(unicode.Zs, r) || strings.ContainsRune("\t\n\r", r)
}

// note is a transaction's. One that is not text has only its bytes, and one that does not show as it is has both.
type note struct {
	Text  string `json:"text,omitempty"`
	Bytes []byte `json:"base64,omitempty"`
}

func noteOf(raw []byte) note {
	text := string(raw)
	isControl := func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }
	if !utf8.ValidString(text) || strings.ContainsFunc(text, isControl) || strings.TrimSpace(text) == "" {
		return note{Bytes: raw}
	}
	n := note{Text: spelt(text, showsInNote)}
	if n.Text != text {
		n.Bytes = raw
	}
	return n
}

// listedNoteLetters is how much of a note a list has.
const listedNoteLetters = 100

// briefNote returns the start of a note, for a list.
func briefNote(raw []byte) string {
	n := noteOf(raw)
	switch {
	case len(raw) == 0:
		return ""
	case n.Text == "":
		return "A note that is not text"
	}
	return textfile.Shortened(n.Text, listedNoteLetters)
}

// latinTwins are the Cyrillic and Greek letters that look like Latin ones.
const latinTwins = "АВЕЅІЈКМНОРСТУХԚԜӀаеѕіјорсухԁԛԝһӏ" +
	"ΑΒΕΖΗΙΚΜΝΟΡΤΥΧϹͿονϲϳ"

// isTwin reports whether a letter of another script looks like a Latin one.
func isTwin(r rune) bool {
	return strings.ContainsRune(latinTwins, r) || unicode.In(r, unicode.Cherokee, unicode.Lisu)
}

// isKin reports whether a letter is of a script that has such twins.
func isKin(r rune) bool {
	return isTwin(r) || unicode.In(r, unicode.Cyrillic, unicode.Greek, unicode.Armenian, unicode.Coptic)
}

// isStyled is true of the likes of full-width and mathematical letters and digits.
func isStyled(r rune) bool {
	isLetterOrDigit := unicode.IsLetter(r) || unicode.IsDigit(r)
	return r > unicode.MaxASCII && isLetterOrDigit && norm.NFKC.String(string(r))[0] <= unicode.MaxASCII
}

// isLookAlike reports whether a name passes for a Latin one that it is not: a word of it mixes scripts, or
// its only letters of a kindred script are twins.
func isLookAlike(name string) bool {
	isLatin := func(r rune) bool { return unicode.Is(unicode.Latin, r) }
	for word := range strings.FieldsFuncSeq(name, func(r rune) bool { return !unicode.IsLetter(r) }) {
		if strings.ContainsFunc(word, isLatin) && strings.ContainsFunc(word, isKin) {
			return true
		}
	}
	isForeign := strings.ContainsFunc(name, func(r rune) bool { return isKin(r) && !isTwin(r) })
	return strings.ContainsFunc(name, isStyled) || strings.ContainsFunc(name, isTwin) && !isForeign
}

// spelling returns a name in ASCII, or nothing if that would tell no more than the name does.
func spelling(name string) string {
	isPlain := strings.Join(strings.Fields(name), " ") == name
	ascii := spelt(name, func(_, r rune) bool { return r >= ' ' && r <= '~' })
	if isPlain && ascii == visible(name) {
		return ""
	}
	return `"` + ascii + `"`
}
