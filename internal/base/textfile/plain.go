package textfile

import (
	"strings"
	"unicode"
)

// Plain returns a name without the odd spaces and invisible marks that pasting brings.
func Plain(name string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.Is(unicode.Cf, r):
			return -1
		}
		return r
	}, name)
}

// notText matches the zeros of unmarked UTF-16, any byte that is not UTF-8, and what a decoder has put for one.
const notText = "\x00\ufffd"

// IsText is false for what Read could not decode, and for what has lost letters to a wrong encoding before.
func IsText(text string) bool { return !strings.ContainsAny(text, notText) }

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// WithLineFeeds gives a text the line ends that parsers expect, whichever system saved it.
func WithLineFeeds(text string) string { return lineEnds.Replace(text) }
