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

// partsOfScripts cannot be seen, but Persian, emoji and Japanese are written with them.
const partsOfScripts = "\u200c\u200d\u3000"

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
		case r != '\t' && unicode.IsControl(r), r == '\u2028', r == '\u2029':
			return fmt.Errorf(`it has the control character %U: remove it, or in a string write its bytes with \x`, r)
		}
	}
	return nil
}

// checkWord refuses what cannot be seen, or differs by how the file was saved. A comment may have either.
func checkWord(word string) error {
	for _, r := range word {
		switch {
		case r < utf8.RuneSelf:
		case r == utf8.RuneError:
			return errors.New(`it has bytes that are not UTF-8: save it as UTF-8, or in a string write them with \x`)
		case word[0] == '"' && strings.ContainsRune(partsOfScripts, r):
		case unicode.In(r, unicode.Zs, unicode.Cf):
			return fmt.Errorf(`it has the invisible character %U: remove it, or in a string write its bytes with \x`, r)
		}
	}
	if word[0] == '"' && !norm.NFC.IsNormalString(word) {
		return errors.New(`it has a string that is not in Unicode's usual form (NFC), as with an accent apart from ` +
			`its letter: type it again, or write its bytes with \x`)
	}
	return nil
}

func checkCharacters(line string, words []token) error {
	err := checkControls(line)
	for i := 0; i < len(words) && err == nil; i++ {
		err = checkWord(words[i].text)
	}
	return err
}
