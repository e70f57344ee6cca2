package textfile

import (
	"strconv"
	"strings"
	"unicode"
)

// Printable escapes whatever in someone else's text could steer a terminal, or break a line.
func Printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}
