package session

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/client/signer"
	"github.com/allot-ledger/allot/internal/client/signer/command"
	"github.com/allot-ledger/allot/internal/client/signer/transit"
	"github.com/allot-ledger/allot/internal/client/wallet"
)

// Outside returns the signer of an entry whose key is not in the wallet.
func (s *Session) Outside(e *wallet.Entry) (signer.Outside, error) {
	key := signer.Outside{Name: e.Name, Account: e.Address}
	if s.passphraseFile != "" {
		return key, fmt.Errorf("%s is %s and has no passphrase: leave out --passphrase-file", e.Name, e.Place())
	}
	if e.Signer != nil {
		key.Keeper = &command.Keeper{Program: *e.Signer, Remarks: s.Cmd.ErrOrStderr()}
		return key, nil
	}
	keeper, err := transit.Open(*e.Vault)
	if err != nil {
		return key, fmt.Errorf("%s: %w", e.Name, err)
	}
	key.Keeper = keeper
	return key, nil
}
