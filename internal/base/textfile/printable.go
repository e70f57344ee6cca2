package textfile

import (
	"fmt"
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

// Shortened returns the first letters of a text, and marks it if there were more.
func Shortened(text string, letters int) string {
	if start := fmt.Sprintf("%.*s", letters, text); start != text {
		return start + "…"
	}
	return text
}
