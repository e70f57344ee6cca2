package catchup

import (
	"bytes"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

func encodeRestarts(list ...*block.Restart) []byte {
	b := codec.AppendCount(nil, len(list))
	for _, r := range list {
		b = r.Append(b)
	}
	return b
}

// FuzzRestarts takes a reply as far as a node does without its operator's consent.
func FuzzRestarts(f *testing.F) {
	c, voter := chainOf(f, 1), ledgertest.NewUser(0)
	registration := c.Payment(voter.Address, base.Address{}, 0)
	registration.Type = txn.KeyReg
	registration.Keys = &txn.Registration{VoteKey: sig.PublicKey{2}, SelectionKey: sig.VRFPublicKey(voter.Address), Last: genesis.LastRound}
	tip, stay := c.Ledger.Final().Tip(), []base.Address{voter.Address}
	bare, signed := block.NewRestart(tip, stay, nil), block.NewRestart(tip, stay, block.Payset{c.Sign(voter, registration)})
	signed = signed.With(voter.Address, voter.Key.Sign(signed.Message()))
	_, err := c.Ledger.CheckRestart(signed)
	must(f, err)
	whole := encodeRestarts(bare, signed)
	for _, seed := range [][]byte{whole, whole[:len(whole)/2], encodeRestarts(), encodeRestarts(&block.Restart{Block: bare.Block}), encodeRestarts(bare.With(voter.Address, sig.Signature{}))} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		list, err := decodeRestarts(input)
		if err == nil && !bytes.Equal(encodeRestarts(list...), input) {
			t.Fatalf("%x encodes again as %x", input, encodeRestarts(list...))
		}
		for _, r := range list {
			if _, err := c.Ledger.CheckRestart(r); err == nil && r.IsComplete() && r.Hash() != signed.Hash() {
				t.Fatalf("nobody has signed the restart %s", r.Hash())
			}
		}
		must(t, c.Store.Err())
	})
}
