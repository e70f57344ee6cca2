package keyring

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/committee"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Selector is the part of a key that finds out where it is selected, and signs notices.
// It cannot vote, and any goroutine may use it.
type Selector struct {
	Address base.Address
	vote    sig.PublicKey
	key     *sig.VRFKey
	seed    sig.Seed
}

// Selector returns k's selector.
func (k *Key) Selector() Selector {
	return Selector{k.Address, k.secrets.Master(), k.selection, k.selectionSeed}
}

// Draw returns the credential for a slot and its seat, which is none unless the key is its account's registered one.
func (s Selector) Draw(l *committee.Lottery, slot base.Slot) (sig.VRFProof, agreement.Seat) {
	if registered, ok := l.Keys(s.Address); !ok || registered.Vote != s.vote || registered.Selection != s.key.Public() {
		return sig.VRFProof{}, agreement.Seat{}
	}
	return l.Draw(s.Address, s.key, slot)
}

// Notice returns a signed notice, to be confirmed after a round on the chain that has the given restart as its last.
func (s Selector) Notice(n txn.Notice, after base.Round, network, lastRestart base.Digest) (*txn.Group, error) {
	signer, t := sig.NewKey(s.seed), n.Transaction(s.Address, after, network)
	t.Lease = txn.Lease(lastRestart)
	defer signer.Wipe()
	return txn.NewGroup([]txn.Signed{t.Sign(signer)})
}

// Back returns the voter's word that their node is on the chain of a restart.
func (s Selector) Back(restart, nonce base.Digest) block.Backing {
	signer := sig.NewKey(s.seed)
	defer signer.Wipe()
	return block.Backing{Voter: s.Address, Signature: signer.Sign(block.BackingMessage(restart, nonce))}
}

// Pass returns the proof that a node holds this key.
func (s Selector) Pass(network base.Digest, node member.NodeID) member.Pass {
	signer := sig.NewKey(s.seed)
	defer signer.Wipe()
	return member.Pass{Account: s.Address, Signature: signer.Sign(member.PassMessage(network, node))}
}
