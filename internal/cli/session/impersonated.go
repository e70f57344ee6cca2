package session

import (
	"context"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client/signer"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// impersonate is the last resort for an account whose key is lacking, as lack explains.
func (s *Session) impersonate(account base.Address, lack error) (signer.Signer, error) {
	switch is, err := s.Node.Impersonates(s.Cmd.Context(), account); {
	case err != nil: // It is not in developer mode.
		return nil, lack
	case !is:
		return nil, fmt.Errorf("%w; or, as this node is in developer mode, `allot dev impersonate %s`", lack, account)
	}
	return impostor(account), nil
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
