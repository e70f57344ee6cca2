package avm

import (
	"errors"
	"fmt"
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// An escrow's address follows from its source, so the source must mean what its author sees.
// This file refuses the characters with which it might not.

// ErrNotTEAL marks a source that is something else altogether.
var ErrNotTEAL = errors.New("this is not TEAL")

var errBinary = errors.New("it has a NUL, as binary files and UTF-16 do: if it is text, save it as UTF-8")

const (
	ideographicSpace = '\u3000'
	// neverMarks can reorder the rest of a line on the screen, or are a stray byte-order mark.
	neverMarks = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufeff"
)

// linesOf yields the lines of a source with their numbers. They end with LF or CR LF, or else all with CR.
func linesOf(source string) iter.Seq2[int, string] {
	source = strings.TrimRight(strings.TrimPrefix(source, "\ufeff"), "\r\n")
	end := "\n"
	if !strings.Contains(source, end) {
		end = "\r"
	}
	return func(yield func(int, string) bool) {
		number := 0
		for line := range strings.SplitSeq(source, end) {
			if !yield(number, strings.Trim(line, "\r")) {
				return
			}
			number++
		}
	}
}

// checkControls refuses, even in a comment, what ends a line in one editor and not in another, or hides text.
func checkControls(line string) error {
	if strings.ContainsRune(line, 0) {
		return errBinary
	}
	for _, r := range line {
		switch {
		case r == '\r':
			return errors.New("it has a carriage return where other lines end with a line feed: end them all alike")
		case r < ' ' && r != '\t', strings.ContainsRune("\x7f\u0085\u2028\u2029", r):
			return errHidden("control", r)
		}
	}
	return nil
}

func errHidden(kind string, r rune) error {
	return fmt.Errorf(`it has the %s character %U: remove it, or in a string write its bytes with \x`, kind, r)
}

// checkWord refuses what cannot be seen, or differs by how the file was saved. A comment may have either.
func checkWord(word string) error {
	isString := word[0] == '"'
	mayHaveMarks := isString && strings.ContainsFunc(word, isWrittenWithMarks)
	for _, r := range word {
		switch {
		case r < utf8.RuneSelf:
		case r == utf8.RuneError:
			return errors.New(`it has bytes that are not UTF-8: save it as UTF-8, or in a string write them with \x`)
		case unicode.IsControl(r):
			return errHidden("control", r)
		case isString && r == ideographicSpace:
		case mayHaveMarks && unicode.Is(unicode.Cf, r) && !strings.ContainsRune(neverMarks, r):
		case unicode.In(r, unicode.Zs, unicode.Cf):
			return errHidden("invisible", r)
		}
	}
	if isString && isDecomposed(word) {
		return errors.New(`it has a string that is not in Unicode's usual form (NFC), as with an accent apart from ` +
			`its letter: type it again, or write its bytes with \x`)
	}
	return nil
}

// isWrittenWithMarks reports whether r is of text that invisible characters belong in, as in Persian, Thai and emoji.
func isWrittenWithMarks(r rune) bool {
	return unicode.IsLetter(r) && !unicode.Is(unicode.Latin, r) || unicode.Is(unicode.So, r)
}

// isDecomposed reports whether a character of text is in parts that NFC would join. What else NFC changes,
// such as the order of Arabic vowels or a letter of Bengali, is as keyboards type it.
func isDecomposed(text string) bool {
	for text = text[norm.NFC.QuickSpanString(text):]; text != ""; {
		character := text[:norm.NFC.NextBoundaryInString(text, true)]
		if utf8.RuneCountInString(norm.NFC.String(character)) < utf8.RuneCountInString(character) {
			return true
		}
		text = text[len(character):]
	}
	return false
}

func checkCharacters(line string, words []token) error {
	err := checkControls(line)
	for i := 0; i < len(words) && err == nil; i++ {
		err = checkWord(words[i].text)
	}
	return err
}
