package ledgertest

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/falcon/falcontest"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// FalconUser is a post-quantum account. The genesis does not fund it.
type FalconUser struct {
	Address base.Address
	// Placeholder is its signature without the signature proper.
	Placeholder txn.PQSig

	key falcontest.Key
}

// NewFalconUser returns user number i. Its address is no Ed25519 key, unless that is asked for.
func NewFalconUser(i int, onCurve bool) FalconUser {
	key := falcontest.Key(i)
	p := txn.PQSig{Key: key.Public()}
	for sig.IsPoint(sig.PublicKey(p.Address())) != onCurve {
		p.Salt++
	}
	return FalconUser{Address: p.Address(), Placeholder: p, key: key}
}

func (u FalconUser) sign(message []byte) *txn.PQSig {
	return &txn.PQSig{Salt: u.Placeholder.Salt, Key: u.Placeholder.Key, Sig: u.key.Sign(message)}
}

// Sign signs a transaction.
func (u FalconUser) Sign(t txn.Transaction) txn.Signed { return t.WithPQ(u.sign(t.Message())) }

// Delegate authorizes a transaction by a program that u has signed.
func (u FalconUser) Delegate(t txn.Transaction, program []byte) txn.Signed {
	return t.WithLogic(&txn.LogicSig{Program: program, PQ: u.sign(txn.PQDelegation(u.Address, program))}, u.Address)
}

// FalconPayment is Payment, with the least fee for a post-quantum signature.
func (c *Chain) FalconPayment(from, to base.Address, amount base.Amount) txn.Transaction {
	t := c.Payment(from, to, amount)
	t.Fee *= 3
	return t
}

// Group makes one of signed transactions. It is not marked as verified.
func (c *Chain) Group(txns ...txn.Signed) *txn.Group {
	c.t.Helper()
	g, err := txn.NewGroup(txns)
	c.must(err)
	return g
}
