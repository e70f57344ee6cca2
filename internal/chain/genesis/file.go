package genesis

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/crypto/sig"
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
	g := new(Genesis)
	if err := textfile.DecodeJSON(text, "the genesis", Version, g); err != nil {
		return nil, err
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
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&in); err != nil {
		if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return fmt.Errorf("voting keys: %s cannot be the %.60s", cmp.Or(mistyped.Field, "they"), mistyped.Value)
		}
		return fmt.Errorf("voting keys: %s", err.Error()) // Unwrapped, because its offset is not the file's.
	}
	if len(in.Vote) != len(k.Vote) || len(in.Selection) != len(k.Selection) {
		return errors.New("voting keys: vote and selection must each be 32 bytes in base64")
	}
	*k = Keys{sig.PublicKey(in.Vote), sig.VRFPublicKey(in.Selection), in.First, in.Last}
	return nil
}
