package batch

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Version is that of the format Text.
const Version = 1

// The limits of the format Text.
const (
	MaxTxns = 50_000
	// MaxSignedBytes bounds the transactions as they will be once every key has signed.
	MaxSignedBytes = 48 << 20
	// MaxFileBytes holds those in base64 twice over, with line ends.
	MaxFileBytes = 96 << 20
	// MaxClaims bounds the assets, and the methods.
	MaxClaims = 256
	// MaxClaimBytes bounds each text of a claim.
	MaxClaimBytes = 1024
)

const (
	armor     = "ALLOT BATCH"
	beginLine = "-----BEGIN " + armor + "-----"
	endLine   = "-----END " + armor + "-----"
)

// content is what the armor holds, compressed. The checksum of gzip tells a line that was lost or changed.
type content struct {
	Version int `json:"version"`
	Claims
	// Groups are each a file in the SDKs' format.
	Groups [][]byte `json:"groups"`
}

func (f *File) encodeText() ([]byte, error) {
	if err := errors.Join(f.checkLimits(), f.checkWhole()); err != nil {
		return nil, err
	}
	c := content{Version: Version, Claims: f.Claims}
	for _, members := range f.Groups() {
		c.Groups = append(c.Groups, txn.EncodeFile(members))
	}
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	if err := errors.Join(json.NewEncoder(packer).Encode(c), packer.Close()); err != nil {
		return nil, err
	}
	return pem.EncodeToMemory(&pem.Block{Type: armor, Bytes: packed.Bytes()}), nil
}

func readText(file io.Reader) (*File, error) {
	text, err := textfile.ReadFrom(file, "it", MaxFileBytes)
	if err != nil {
		return nil, err
	}
	letters, err := unwrap(string(text))
	if err != nil {
		return nil, err
	}
	unpacked, err := unpack(letters)
	if err != nil {
		return nil, fmt.Errorf("the batch was damaged on its way, so get it again: %w", err)
	}
	if len(unpacked) > MaxFileBytes {
		return nil, fmt.Errorf("unpacked, it is larger than the limit of %d bytes", MaxFileBytes)
	}
	// Each group has a comma or the end of the list after it, so this bounds what decoding allocates.
	if bytes.Count(unpacked, []byte(",")) > MaxTxns+MaxClaims*MaxClaimBytes {
		return nil, errTooMany
	}
	var c content
	if err := textfile.DecodeJSON(unpacked, "a batch", Version, &c); err != nil {
		return nil, errors.New(textfile.Printable(err.Error()))
	}
	f := &File{Format: Text, Claims: c.Claims}
	for i, group := range c.Groups {
		members, err := txn.DecodeFile(group)
		if err != nil {
			return nil, fmt.Errorf("group %d: %w", i+1, err)
		}
		if f.Txns = append(f.Txns, members...); len(f.Txns) > MaxTxns {
			return nil, errTooMany
		}
	}
	if err := errors.Join(f.checkLimits(), f.checkWhole()); err != nil {
		return nil, err
	}
	return f, nil
}

// unwrap returns the letters between the two marks. It is not encoding/pem, which takes no line that a mail program
// has indented, quoted or wrapped, and silently skips a block that it cannot read.
func unwrap(text string) (string, error) {
	_, rest, begins := strings.Cut(text, beginLine)
	body, _, ends := strings.Cut(rest, endLine)
	switch {
	case !begins:
		return "", fmt.Errorf("it holds no transactions: it is neither in the SDKs' format, nor has it the line %s",
			beginLine)
	case strings.Contains(rest, beginLine):
		return "", errors.New("it holds more than one batch: save each in a file of its own")
	case !ends:
		return "", fmt.Errorf("the batch is cut short: it lacks the line %s", endLine)
	}
	return strings.Map(func(r rune) rune {
		if r == '>' || unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) {
			return -1
		}
		return r
	}, body), nil
}

func unpack(letters string) ([]byte, error) {
	unpacker, err := gzip.NewReader(base64.NewDecoder(base64.StdEncoding, strings.NewReader(letters)))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(unpacker, MaxFileBytes+1))
}

var errTooMany = fmt.Errorf("a batch holds at most %d transactions: split the sheet", MaxTxns)

// signatureBytes is what one adds to a transaction, with the name of its field.
const signatureBytes = len(sig.Signature{}) + 6

func (f *File) checkLimits() error {
	if len(f.Txns) > MaxTxns {
		return errTooMany
	}
	size := 0
	for i := range f.Txns {
		size += len(f.Txns[i].Raw) + signatureBytes*len(f.Txns[i].MissingSigners())
	}
	if size > MaxSignedBytes {
		return fmt.Errorf("signed, the batch would have %d bytes where the limit is %d: split the sheet",
			size, MaxSignedBytes)
	}
	if len(f.Assets) > MaxClaims || len(f.Methods) > MaxClaims {
		return fmt.Errorf("a batch describes at most %d assets, and as many methods", MaxClaims)
	}
	texts := append([]string{f.Label}, f.Methods...)
	described := map[Asset]bool{}
	for _, a := range f.Assets {
		if a.Decimals > txn.MaxDecimals || described[Asset{ID: a.ID}] {
			return fmt.Errorf("it describes asset %d twice, or with over %d decimals", a.ID, txn.MaxDecimals)
		}
		described[Asset{ID: a.ID}] = true
		texts = append(texts, a.Unit, a.Name)
	}
	for _, text := range texts {
		if len(text) > MaxClaimBytes {
			return fmt.Errorf("%.40q… is longer than the limit of %d bytes for a label, a name or a method",
				text, MaxClaimBytes)
		}
	}
	return nil
}
