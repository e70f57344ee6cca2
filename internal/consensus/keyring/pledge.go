package keyring

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// SignRestart returns a restart with a key's signature, once the disk says that no key of the ring ever votes on the
// old chain again. After a rotation, the key that signs is not the one that votes.
func (r *Ring) SignRestart(k *Key, restart *block.Restart, m block.Memory) (*block.Restart, error) {
	if k.guard.State == Stopped {
		return nil, fmt.Errorf("the voting key of %s is stopped, since another machine uses it", k.Address)
	}
	for _, each := range r.keys {
		if err := each.pledge(restart.Round); err != nil {
			return nil, err
		}
	}
	signer := sig.NewKey(k.selectionSeed)
	defer signer.Wipe()
	if m == block.Forgets {
		return restart.WithForgetful(k.Address, signer.Sign(restart.ForgetfulMessage())), nil
	}
	return restart.With(k.Address, signer.Sign(restart.Message())), nil
}

// pledge ends a hold, since no copy of the key has voted on the new chain.
// The key still counts as one that may have forgotten.
func (k *Key) pledge(round base.Round) error {
	k.pledged = max(k.pledged, round)
	if k.guard.State == Held {
		k.guard.State = Free
	}
	return k.save()
}

// Restarted frees a key that has signed a restart, given the round at which the chain last resumed.
func (k *Key) Restarted(resumed base.Round) error {
	if k.pledged == 0 || resumed < k.pledged {
		return nil
	}
	k.pledged = 0
	if k.guard.State == Free {
		k.guard = Guard{}
	}
	k.secrets.Erase(base.EndOf(resumed))
	k.signed = signatures{from: k.Next()} // A copy does not know all its votes on the old chain.
	return k.save()
}
