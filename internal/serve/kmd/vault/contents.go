package vault

import (
	"crypto/hmac"
	"crypto/sha512"
	"errors"
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Limits on one wallet.
const (
	MaxKeys      = 10_000
	MaxMultisigs = 1000
)

var errDuplicate = refuse("key already exists in wallet")

// Master is a wallet's master derivation key.
type Master [32]byte

// seed returns key i, counting from 1, as Algorand's kmd does. So a backup of either restores in the other.
func (m *Master) seed(i uint64) sig.Seed {
	mac := hmac.New(sha512.New512_256, m[:])
	fmt.Fprintf(mac, "AlgorandDeterministicKey-%d\x01", i)
	return sig.Seed(mac.Sum(nil))
}

// contents are what a wallet's file encrypts.
type contents struct {
	master    Master
	derived   uint64 // The number of the last key that came from master.
	keys      []key
	multisigs []multisig
}

type key struct {
	address base.Address
	seed    sig.Seed
}

type multisig struct {
	address   base.Address
	threshold uint8
	members   []base.Address
}

func (c *contents) findKey(address base.Address) (int, error) {
	if i := slices.IndexFunc(c.keys, func(k key) bool { return k.address == address }); i >= 0 {
		return i, nil
	}
	return 0, refuse("key does not exist in this wallet: %s", address)
}

func (c *contents) findMultisig(address base.Address) (int, error) {
	if i := slices.IndexFunc(c.multisigs, func(m multisig) bool { return m.address == address }); i >= 0 {
		return i, nil
	}
	return 0, refuse("multisig information (pks, threshold) for address does not exist in this wallet: %s", address)
}

func (c *contents) add(seed sig.Seed) (base.Address, error) {
	signer := sig.NewKey(seed)
	defer signer.Wipe()
	address := base.Address(signer.Public())
	if _, err := c.findKey(address); err == nil {
		return address, errDuplicate
	} else if len(c.keys) >= MaxKeys {
		return address, refuse("the wallet has %d keys, which is the limit", MaxKeys)
	}
	c.keys = append(c.keys, key{address, seed})
	return address, nil
}

func (c *contents) generate() (base.Address, error) {
	for {
		c.derived++
		if address, err := c.add(c.master.seed(c.derived)); !errors.Is(err, errDuplicate) {
			return address, err
		}
	}
}

func (c *contents) addMultisig(policy *txn.Multisig) error {
	m := multisig{address: policy.Address(), threshold: policy.Threshold}
	if _, err := c.findMultisig(m.address); err == nil {
		return nil
	} else if len(c.multisigs) >= MaxMultisigs {
		return refuse("the wallet has %d multisigs, which is the limit", MaxMultisigs)
	}
	for _, sub := range policy.Subsigs {
		m.members = append(m.members, base.Address(sub.Key))
	}
	c.multisigs = append(c.multisigs, m)
	return nil
}

func (c *contents) encode() []byte {
	b := codec.AppendCount(codec.Append64(slices.Clone(c.master[:]), c.derived), len(c.keys))
	for i := range c.keys {
		b = append(append(b, c.keys[i].address[:]...), c.keys[i].seed[:]...)
	}
	b = codec.AppendCount(b, len(c.multisigs))
	for _, m := range c.multisigs {
		b = codec.AppendCount(append(append(b, m.address[:]...), m.threshold), len(m.members))
		for _, member := range m.members {
			b = append(b, member[:]...)
		}
	}
	return b
}

func decodeContents(b []byte) (c contents, err error) {
	r := codec.NewReader(b)
	r.Fill(c.master[:])
	c.derived = r.Uint64()
	c.keys = make([]key, r.Count(MaxKeys, 64))
	for i := range c.keys {
		r.Fill(c.keys[i].address[:])
		r.Fill(c.keys[i].seed[:])
	}
	c.multisigs = make([]multisig, r.Count(MaxMultisigs, 32+1+4))
	for i := range c.multisigs {
		m := &c.multisigs[i]
		r.Fill(m.address[:])
		m.threshold = r.Byte()
		m.members = make([]base.Address, r.Count(txn.MaxMultisigKeys, 32))
		for j := range m.members {
			r.Fill(m.members[j][:])
		}
	}
	return c, r.Done("a wallet's keys")
}
