package txn

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/tinylib/msgp/msgp"
)

// This file takes transactions from clients and their files, in any MessagePack. It rewrites them in the canonical
// form, which alone is decoded, hashed, verified and passed on. What peers send never comes through here.

var errNotAMap = errors.New("malformed transaction: the bytes are not a MessagePack map")

// Canonical returns the canonical encoding of the signed transaction at the front of b, and what follows it.
func Canonical(b []byte) (signed, rest []byte, err error) {
	if msgp.NextType(b) != msgp.MapType {
		return nil, nil, errNotAMap
	}
	found, rest, err := signedLayout.read(b)
	if err != nil {
		return nil, nil, explain(b, err)
	}
	if bytes.HasPrefix(field(found[keyTxn], "snd"), found[keySigner]) {
		delete(found, keySigner) // To name the sender as the signer says nothing.
	}
	return found.encode(), rest, nil
}

// AcceptGroup is DecodeGroup for a client's bytes, which need not be canonical.
func AcceptGroup(b []byte) (*Group, error) {
	g, err := DecodeGroup(b)
	if err == nil { // As nearly always.
		return g, nil
	}
	var canonical []byte
	// One member too many is enough for the decoder to say what is wrong.
	for n := 0; len(b) > 0 && n <= MaxGroupSize; n++ {
		var signed []byte
		signed, b, err = Canonical(b)
		if err != nil && n > 0 {
			return nil, fmt.Errorf("after transaction %d: %w", n, err)
		} else if err != nil {
			return nil, err
		}
		canonical = append(canonical, signed...)
	}
	// The pool keeps the bytes, and counts only their length.
	return DecodeGroup(slices.Clip(bytes.Clone(canonical)))
}

// AcceptUnsigned reads exactly one transaction that has no signature's envelope.
func AcceptUnsigned(b []byte) (*Transaction, error) {
	if field(b, "txn") != nil {
		return nil, errors.New("it must be one transaction, without a signature's envelope")
	}
	s, rest, err := accept(enveloped(b))
	if err != nil {
		return nil, err
	}
	if len(rest) > 0 {
		return nil, fmt.Errorf("it must be one transaction, but has %d bytes after its end", len(rest))
	}
	return &s.Transaction, nil
}

// MaxFileTxns is the most transactions that DecodeFile reads.
const MaxFileTxns = MaxGroupSize

// DecodeFile reads transactions as SDKs save them: one after another, each signed, partly
// signed, unsigned in the envelope of a signed one, or bare. They need not make a whole group.
func DecodeFile(b []byte) ([]Signed, error) {
	var txns []Signed
	for len(b) > 0 {
		if len(txns) == MaxFileTxns {
			return nil, fmt.Errorf("there are more than %d transactions", MaxFileTxns)
		}
		if field(b, "type") != nil {
			b = enveloped(b)
		}
		s, rest, err := accept(b)
		if err != nil {
			return nil, fmt.Errorf("transaction %d: %w", len(txns)+1, err)
		}
		txns, b = append(txns, *s), rest
	}
	if len(txns) == 0 {
		return nil, errEmpty
	}
	return txns, nil
}

// enveloped returns b with the bare transaction at its front in the envelope of a signed one.
func enveloped(b []byte) []byte { return append(new(Signed).appendHead(nil), b...) }

func accept(b []byte) (s *Signed, rest []byte, err error) {
	signed, rest, err := Canonical(b)
	if err != nil {
		return nil, nil, err
	}
	s, err = DecodeSigned(signed)
	return s, rest, err
}
