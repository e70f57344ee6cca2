package genesis

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/sig"
	"github.com/allot-ledger/allot/internal/textfile"
)

// MaxFileBytes admits about two million allocations.
const MaxFileBytes = 256 << 20

// Load reads and validates a genesis file.
func Load(path string) (*Genesis, error) {
	text, err := textfile.Read(path, MaxFileBytes)
	if err != nil {
		return nil, err
	}
	g, err := Parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return g, nil
}

// Parse reads and validates the JSON of a genesis.
func Parse(text []byte) (*Genesis, error) {
	// The version comes first, since a newer format may fail in any other way.
	var versioned struct{ Version int }
	if err := json.Unmarshal(text, &versioned); err != nil {
		return nil, located(err, text)
	}
	if versioned.Version != Version {
		return nil, versionError(versioned.Version)
	}
	g := new(Genesis)
	if err := decodeStrictly(text, g); err != nil {
		return nil, located(err, text)
	}
	if err := g.Validate(); err != nil {
		return nil, err
	}
	return g, nil
}

// JSON returns the file that Parse reads.
func (g *Genesis) JSON() []byte {
	text, err := json.MarshalIndent(g, "", "  ")
	if err != nil {
		panic(err) // No field can fail to encode.
	}
	return append(text, '\n')
}

func decodeStrictly[T any](text []byte, into *T) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	return decoder.Decode(into)
}

func located(err error, text []byte) error {
	var offset int64
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		offset = syntax.Offset
	} else if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		offset = mistyped.Offset
	} else {
		return err
	}
	return fmt.Errorf("line %d: %w", 1+bytes.Count(text[:min(offset, int64(len(text)))], []byte("\n")), err)
}

// keysJSON spells keys in base64, as the API does.
type keysJSON struct {
	Vote      []byte     `json:"vote"`
	Selection []byte     `json:"selection"`
	First     base.Round `json:"first"`
	Last      base.Round `json:"last"`
}

// MarshalJSON implements json.Marshaler.
func (k Keys) MarshalJSON() ([]byte, error) {
	return json.Marshal(keysJSON{k.Vote[:], k.Selection[:], k.First, k.Last})
}

// UnmarshalJSON implements json.Unmarshaler.
func (k *Keys) UnmarshalJSON(text []byte) error {
	var in keysJSON
	if err := decodeStrictly(text, &in); err != nil {
		return fmt.Errorf("voting keys: %s", err.Error()) // Unwrapped, because its offset is not the file's.
	}
	if len(in.Vote) != len(k.Vote) || len(in.Selection) != len(k.Selection) {
		return errors.New("voting keys: vote and selection must each be 32 bytes in base64")
	}
	*k = Keys{sig.PublicKey(in.Vote), sig.VRFPublicKey(in.Selection), in.First, in.Last}
	return nil
}
