package session

import (
	"context"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client/batch"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// unlessImpersonated returns the error about an account's missing key, or nil if the node needs no signature of it.
func (s *Session) unlessImpersonated(account base.Address, lack error) error {
	node, err := s.Connect()
	if err != nil {
		return lack
	}
	switch is, err := node.Impersonates(s.Cmd.Context(), account); {
	case err != nil: // It is not in developer mode.
		return lack
	case !is:
		return fmt.Errorf("%w; or, as this node is in developer mode, `allot dev impersonate %s`", lack, account)
	}
	return nil
}

// CheckSigned returns what a file lacks of the signatures that the node needs.
func (s *Session) CheckSigned(f *batch.File) error {
	lack := f.CheckSigned()
	if lack == nil {
		return nil
	}
	node, err := s.Connect()
	if err != nil {
		return lack
	}
	impersonated, err := node.Impersonated(s.Cmd.Context())
	if err != nil { // It is not in developer mode.
		return lack
	}
	return f.CheckSigned(impersonated...)
}

// impostor signs for an account with bytes that are no signature. Only a node that impersonates it takes them.
type impostor base.Address

func (i impostor) Address() base.Address { return base.Address(i) }

func (impostor) SignMessages(_ context.Context, messages [][]byte) ([]sig.Signature, error) {
	var mark sig.Signature
	copy(mark[:], "impersonated in developer mode")
	return slices.Repeat([]sig.Signature{mark}, len(messages)), nil
}

func (impostor) Close() {}
