package block

import (
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// BackingBytes is the size of an encoded Backing.
const BackingBytes = len(base.Address{}) + len(sig.Signature{})

// Backing is a voter's word that their node is now on the chain of a restart. The
// restart's own signatures say nothing of who has returned to it since, or left it.
type Backing struct {
	Voter     base.Address
	Signature sig.Signature // Of BackingMessage, by their selection key.
}

// BackingMessage includes a nonce of the asker's, so that nobody can show an old answer.
func BackingMessage(restart, nonce base.Digest) []byte {
	return slices.Concat(base.Tag("backing").Begin(nil), restart[:], nonce[:])
}
