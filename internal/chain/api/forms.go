package api

import (
	"encoding/base64"
	"strings"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
)

// addressBytes is how msgp writes a BinaryAddress.
func addressBytes(a base.Address) []byte { return a[:] }

// Base64 is bytes that are text in MessagePack too.
type Base64 []byte

// IsZero has both formats leave out an empty one, if it is optional.
func (v Base64) IsZero() bool { return len(v) == 0 }

// MarshalMsg implements msgp.Marshaler.
func (v Base64) MarshalMsg(b []byte) ([]byte, error) {
	return msgp.AppendString(b, base64.StdEncoding.EncodeToString(v)), nil
}

// Msgsize implements msgp.Sizer.
func (v Base64) Msgsize() int { return msgp.StringPrefixSize + base64.StdEncoding.EncodedLen(len(v)) }

// BlockLink is the hash by which a block names the one before it.
type BlockLink base.Digest

const blockLinkPrefix = "blk-"

// IsZero reports whether l names no block.
func (l BlockLink) IsZero() bool { return l == BlockLink{} }

// MarshalText implements encoding.TextMarshaler.
func (l BlockLink) MarshalText() ([]byte, error) {
	return []byte(blockLinkPrefix + base.Digest(l).String()), nil
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (l *BlockLink) UnmarshalText(text []byte) error {
	hash, err := base.ParseDigest(strings.TrimPrefix(string(text), blockLinkPrefix))
	*l = BlockLink(hash)
	return err
}

// MarshalMsg implements msgp.Marshaler.
func (l BlockLink) MarshalMsg(b []byte) ([]byte, error) { return msgp.AppendBytes(b, l[:]), nil }

// Msgsize implements msgp.Sizer.
func (l BlockLink) Msgsize() int { return msgp.BytesPrefixSize + len(l) }

// Verbatim is a Signed whose MessagePack is at hand. That format writes only Raw, and JSON has only Signed.
type Verbatim struct {
	*Signed
	Raw []byte `json:"-"`
}

// MarshalMsg implements msgp.Marshaler.
func (v Verbatim) MarshalMsg(b []byte) ([]byte, error) { return append(b, v.Raw...), nil }

// Msgsize implements msgp.Sizer.
func (v Verbatim) Msgsize() int { return len(v.Raw) }
