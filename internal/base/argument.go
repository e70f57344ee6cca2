package base

import (
	"encoding/base32"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
)

// ParseBytes reads a byte string as Algorand's tools write arguments and names of boxes:
// "str:hello", "int:7", "b64:aGk=" or "abi:uint16:7".
func ParseBytes(text string) ([]byte, error) {
	encoding, value, found := strings.Cut(text, ":")
	switch {
	case !found:
	case encoding == "str" || encoding == "string":
		return []byte(value), nil
	case encoding == "int" || encoding == "integer":
		n, err := strconv.ParseUint(value, 10, 64)
		return binary.BigEndian.AppendUint64(nil, n), err
	case encoding == "addr" || encoding == "address":
		a, err := ParseAddress(value)
		return a[:], err
	case encoding == "b32" || encoding == "base32" || encoding == "byte base32":
		return base32.StdEncoding.DecodeString(value)
	case encoding == "b64" || encoding == "base64" || encoding == "byte base64":
		// A plus that was typed into a URL arrives as a space.
		return base64.StdEncoding.DecodeString(strings.ReplaceAll(value, " ", "+"))
	case encoding == "hex":
		return hex.DecodeString(value)
	case encoding == "abi":
		return parseABI(value)
	}
	return nil, fmt.Errorf("%.40q must be of the form 'encoding:value', "+
		"where the encoding is str, int, addr, hex, b32, b64 or abi", text)
}

// SpellBytes writes any byte string so that ParseBytes reads it.
func SpellBytes(b []byte) string { return "b64:" + base64.StdEncoding.EncodeToString(b) }
