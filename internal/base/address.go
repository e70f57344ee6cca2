package base

import (
	"bytes"
	"crypto/sha512"
	"fmt"
)

// Address names an account. It is an Ed25519 public key or the hash of a multisig policy.
type Address [32]byte

const checksumBytes = 4

// IsZero reports whether a is all zeros, which stands for "none".
func (a Address) IsZero() bool { return a == Address{} }

// Compare orders addresses by their bytes.
func (a Address) Compare(b Address) int { return bytes.Compare(a[:], b[:]) }

func (a Address) checksum() []byte {
	sum := sha512.Sum512_256(a[:])
	return sum[len(sum)-checksumBytes:]
}

// String returns Algorand's 58-letter form.
func (a Address) String() string { return text32.EncodeToString(append(a[:], a.checksum()...)) }

// ParseAddress reads what String wrote. Its error says what is wrong with the text.
func ParseAddress(text string) (Address, error) {
	var raw [len(Address{}) + checksumBytes]byte
	if err := decode32(raw[:], text); err != nil {
		return Address{}, fmt.Errorf("address %.70q %w", text, err)
	}
	a := Address(raw[:])
	if !bytes.Equal(a.checksum(), raw[len(a):]) {
		return Address{}, fmt.Errorf("address %q fails its checksum: a character is mistyped", text)
	}
	return a, nil
}

// MarshalText implements encoding.TextMarshaler.
func (a Address) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (a *Address) UnmarshalText(text []byte) (err error) {
	*a, err = ParseAddress(string(text))
	return err
}
