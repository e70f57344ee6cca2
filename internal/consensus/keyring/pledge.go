package keyring

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// SignRestart returns a signature once the disk says that the key never votes on the old chain again.
// That also ends a hold: no copy of the key has voted in the rounds at which the new chain resumes.
func (k *Key) SignRestart(r *block.Restart) (sig.Signature, error) {
	if k.guard.State == Stopped {
		return sig.Signature{}, fmt.Errorf("the voting key of %s is stopped, since another machine uses it", k.Address)
	}
	k.pledged, k.guard = max(k.pledged, r.Round), Guard{}
	if err := k.save(); err != nil {
		return sig.Signature{}, err
	}
	signer := sig.NewKey(k.selectionSeed)
	defer signer.Wipe()
	return signer.Sign(r.Message()), nil
}

// Restarted frees a key that has signed a restart, given the round at which the chain last resumed.
func (k *Key) Restarted(resumed base.Round) error {
	if k.pledged == 0 || resumed < k.pledged {
		return nil
	}
	k.pledged = 0
	k.secrets.Erase(base.EndOf(resumed))
	return k.save()
}
