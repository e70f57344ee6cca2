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
