package textfile

import (
	"bytes"
	"errors"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode returns a file as UTF-8 with line feeds. It takes any other code page for Windows-1252,
// which leaves ASCII as it is. guessed reports that it did.
func Decode(raw []byte) (_ string, guessed bool, _ error) {
	unmarked := encoding.Nop
	if zero := bytes.IndexByte(raw, 0); zero >= 0 {
		var zerosAt [2]int
		for i, b := range raw[:min(len(raw), 4096)] {
			if b == 0 {
				zerosAt[i%2]++
			}
		}
		if 8*max(zerosAt[0], zerosAt[1]) > min(len(raw), 4096) {
			// ASCII has its zeros at the odd offsets in little-endian order.
			unmarked = utf.UTF16(zerosAt[1] > zerosAt[0], utf.IgnoreBOM)
		}
	} else if !utf8.Valid(raw) {
		unmarked, guessed = charmap.Windows1252, !bytes.HasPrefix(raw, []byte("\ufeff"))
	}
	text, _, err := transform.Bytes(utf.BOMOverride(unmarked.NewDecoder()), raw)
	if err != nil || bytes.IndexByte(text, 0) >= 0 {
		return "", false, errors.New("it is not text in UTF-8, UTF-16 or Windows-1252")
	}
	lineEnds := strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")
	return lineEnds.Replace(strings.TrimSuffix(string(text), "\x1a")), guessed, nil
}
