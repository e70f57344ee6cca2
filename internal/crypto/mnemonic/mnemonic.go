// Package mnemonic writes a key's seed as Algorand's 25 words: 24 that each carry 11 bits,
// least significant first, and one that checks them.
package mnemonic

import (
	"crypto/sha512"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
	"github.com/cosmos/go-bip39"

	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Words is the length of a mnemonic.
const Words = 25

const (
	wordBits = 11
	// uniqueLetters at the start of a word tell it from every other in the list.
	uniqueLetters = 4
	// maxWordLetters bounds what is compared and quoted. The longest word has eight.
	maxWordLetters = 24
)

// list is the English BIP-39 list, which is sorted.
var list = bip39.WordList

// FromSeed returns the words for a seed, with one space between them.
func FromSeed(seed sig.Seed) string {
	words := make([]string, Words)
	for i := range Words - 1 {
		words[i] = list[indexAt(seed[:], i)]
	}
	words[Words-1] = list[checksum(seed)]
	return strings.Join(words, " ")
}

func checksum(seed sig.Seed) int {
	sum := sha512.Sum512_256(seed[:])
	return indexAt(sum[:], 0)
}

// indexAt returns the nth run of 11 bits in b, which counts as padded with zeros.
func indexAt(b []byte, n int) (index int) {
	for i := range wordBits {
		if bit := n*wordBits + i; bit/8 < len(b) {
			index |= int(b[bit/8]>>(bit%8)&1) << i
		}
	}
	return index
}

// ToSeed reads a mnemonic in any case and spacing, numbered or not.
func ToSeed(text string) (sig.Seed, error) {
	words := split(text)
	if len(words) != Words {
		return sig.Seed{}, fmt.Errorf("the mnemonic has %d words, not %d", len(words), Words)
	}
	var indices [Words]int
	for i, word := range words {
		var found bool
		if indices[i], found = slices.BinarySearch(list, word); !found {
			letters := []rune(word)
			word = string(letters[:min(len(letters), maxWordLetters)])
			return sig.Seed{}, fmt.Errorf("word %d of the mnemonic, %q, is not in the word list: did you mean %q?",
				i+1, word, nearest(word))
		}
	}
	var padded [len(sig.Seed{}) + 1]byte
	for bit := range (Words - 1) * wordBits {
		padded[bit/8] |= byte(indices[bit/wordBits]>>(bit%wordBits)&1) << (bit % 8)
	}
	seed := sig.Seed(padded[:])
	if padded[len(seed)] != 0 || checksum(seed) != indices[Words-1] {
		return sig.Seed{}, errors.New("the mnemonic fails its checksum: " +
			"every word is in the list, but one is wrong or out of order")
	}
	return seed, nil
}

// Count returns the number of words that ToSeed would find.
func Count(text string) int { return len(split(text)) }

// split drops numbers and punctuation around the words.
func split(text string) (words []string) {
	separates := func(r rune) bool { return unicode.IsSpace(r) || r == ',' || r == ';' }
	for _, token := range strings.FieldsFunc(strings.ToLower(text), separates) {
		if word := strings.TrimFunc(token, func(r rune) bool { return !unicode.IsLetter(r) }); word != "" {
			words = append(words, word)
		}
	}
	return words
}

// nearest returns the word with the fewest edits, preferring one that starts alike.
func nearest(typed string) string {
	cost := func(word string) int {
		edits := 2 * levenshtein.ComputeDistance(typed, word)
		if len(typed) >= uniqueLetters && strings.HasPrefix(word, typed) {
			return 0
		}
		// Two swapped letters are one slip of the fingers, not two.
		if edits == 4 &&
			slices.Equal(slices.Sorted(slices.Values([]byte(typed))), slices.Sorted(slices.Values([]byte(word)))) {
			return 0
		}
		if len(typed) >= uniqueLetters && strings.HasPrefix(word, typed[:uniqueLetters]) {
			edits--
		}
		return edits
	}
	return slices.MinFunc(list, func(a, b string) int { return cost(a) - cost(b) })
}
