package base

import (
	"bytes"
	"crypto/sha256"
	"encoding/base32"
	"fmt"
)

var text32 = base32.StdEncoding.WithPadding(base32.NoPadding)

// Digest is a 256-bit hash. Its text form is 52 base32 letters, as Algorand writes IDs.
type Digest [32]byte

// Tag names what is hashed or signed, so that one kind of thing never passes for another.
type Tag string

// Begin returns the bytes with which every message under this tag starts.
func (t Tag) Begin(buffer []byte) []byte {
	return append(append(append(buffer, "allot/1/"...), t...), 0)
}

// Hash is SHA-256 of the tag and the parts. The caller keeps the parts' lengths unambiguous.
func Hash(tag Tag, parts ...[]byte) Digest {
	var buffer [512]byte
	message := tag.Begin(buffer[:0])
	for _, part := range parts {
		message = append(message, part...)
	}
	return sha256.Sum256(message)
}

// IsZero reports whether d is all zeros, which stands for "none".
func (d Digest) IsZero() bool { return d == Digest{} }

// Compare orders digests as big-endian numbers.
func (d Digest) Compare(e Digest) int { return bytes.Compare(d[:], e[:]) }

func (d Digest) String() string { return text32.EncodeToString(d[:]) }

// ParseDigest reads what String wrote.
func ParseDigest(text string) (Digest, error) {
	var d Digest
	if err := decode32(d[:], text); err != nil {
		return Digest{}, fmt.Errorf("hash %.60q %w", text, err)
	}
	return d, nil
}

// MarshalText implements encoding.TextMarshaler.
func (d Digest) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Digest) UnmarshalText(text []byte) (err error) {
	*d, err = ParseDigest(string(text))
	return err
}

// decode32 fills into from the one spelling that encodes it.
func decode32(into []byte, text string) error {
	for i, letter := range []rune(text) {
		if (letter < 'A' || letter > 'Z') && (letter < '2' || letter > '7') {
			return fmt.Errorf("has %q at position %d, but only A-Z and 2-7 occur", letter, i+1)
		}
	}
	if want := text32.EncodedLen(len(into)); len(text) != want {
		return fmt.Errorf("has %d characters, not %d", len(text), want)
	}
	if _, err := text32.Decode(into, []byte(text)); err != nil || text32.EncodeToString(into) != text {
		return fmt.Errorf("cannot end in %q", text[len(text)-1])
	}
	return nil
}
