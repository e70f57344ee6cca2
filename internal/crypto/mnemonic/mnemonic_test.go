package mnemonic

import (
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// From the JavaScript algosdk 3.8.0.
const (
	sdkSeed  = "25303b46515c67727d88939ea9b4bfcad5e0ebf6010c17222d38434e59646f7a"
	sdkWords = "again under perfect shallow solid frame dumb near critic sport garlic frequent script road autumn army drill region orchard tomorrow raw suit square about horn"
)

func TestMatchesTheSDKHoweverItIsTyped(t *testing.T) {
	if len(list) != 1<<wordBits || !slices.IsSorted(list) {
		t.Fatal("the word list is not 2,048 sorted words")
	}
	for _, text := range []string{
		sdkWords,
		"\ufeff \"" + strings.ToUpper(sdkWords) + "\"\r\n",
		strings.ReplaceAll(sdkWords, " ", ",\u00a0\t"),
		"1. " + strings.ReplaceAll(sdkWords, " ", "\r\n2) "),
	} {
		seed, err := ToSeed(text)
		if err != nil || hex.EncodeToString(seed[:]) != sdkSeed || FromSeed(seed) != sdkWords {
			t.Errorf("%q: %x, %v", text, seed, err)
		}
	}
}

func TestErrorsSayWhichWordAndWhy(t *testing.T) {
	for _, c := range []struct{ old, typed, want string }{
		{"garlic", "garlik", `word 11 of the mnemonic, "garlik", is not in the word list: did you mean "garlic"?`},
		{"frame", "farme", `did you mean "frame"?`},
		{"tomorrow", "tomo", `did you mean "tomorrow"?`},
		{" horn", "", "has 24 words, not 25"},
		{"solid frame", "frame solid", "fails its checksum"},
		{"about", "acid", "fails its checksum"}, // The same seed, but with padding bits set.
	} {
		if _, err := ToSeed(strings.Replace(sdkWords, c.old, c.typed, 1)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: %v", c.typed, err)
		}
	}
}

func FuzzToSeed(f *testing.F) {
	f.Add(sdkWords)
	f.Fuzz(func(t *testing.T, text string) {
		if seed, err := ToSeed(text); err == nil && FromSeed(seed) != strings.Join(split(text), " ") {
			t.Errorf("%q is a second spelling of a seed", text)
		}
		var seed sig.Seed
		copy(seed[:], text)
		if got, err := ToSeed(FromSeed(seed)); err != nil || got != seed {
			t.Errorf("%x comes back as %x, %v", seed, got, err)
		}
	})
}
