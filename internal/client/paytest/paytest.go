// Package paytest pays through a node's API, for tests of whole networks.
package paytest

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Patience only keeps a broken test from hanging, so it allows for a very slow machine.
const Patience = 2 * time.Minute

// Context ends with the test, or after Patience.
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	t.Cleanup(cancel)
	return ctx
}

// Must returns a function that yields a value, or fails the test with its error.
func Must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// Connect returns a client that is closed with the test.
func Connect(t testing.TB, url, token string) *client.Node {
	node := Must(client.NewNode(url, token))(t)
	t.Cleanup(node.Close)
	return node
}

// Payer signs payments from one account.
type Payer struct {
	Key      *sig.Key
	Params   client.Params
	validity base.Round
}

// NewPayer returns the payer with a seed in hex, on a node's network.
func NewPayer(t testing.TB, node *client.Node, seed string) Payer {
	validity := min(10*client.UsualValidity, Must(node.MaxValidity(Context(t)))(t))
	return Payer{sig.NewKey(sig.Seed(Must(hex.DecodeString(seed))(t))), Must(node.Params(Context(t)))(t), validity}
}

// Payment returns a payment that differs from every other.
func (p Payer) Payment(to base.Address, amount base.Amount) txn.Transaction {
	t := p.Params.New(txn.Pay, base.Address(p.Key.Public()), p.validity)
	t.Receiver, t.Amount, t.Note = to, amount, []byte(rand.Text())
	return t
}

// Sign returns the group of some payments.
func (p Payer) Sign(payments ...txn.Transaction) *txn.Group {
	txn.GroupIfSeveral(payments)
	signed := make([]txn.Signed, len(payments))
	for i := range payments {
		signed[i] = payments[i].Sign(p.Key)
	}
	group, err := txn.NewGroup(signed)
	if err != nil {
		panic(err) // Only a test that builds a malformed payment gets here.
	}
	return group
}

// Pay is Sign of one Payment.
func (p Payer) Pay(to base.Address, amount base.Amount) *txn.Group {
	return p.Sign(p.Payment(to, amount))
}

// Reach returns once a node has a final round.
func Reach(t testing.TB, node *client.Node, r base.Round) {
	t.Helper()
	for ctx := Context(t); Must(node.LastRound(ctx))(t) < r; {
		Must(node.WaitAfter(ctx, r-1))(t)
	}
}

// Confirmed waits for a group that a node has accepted, and returns its final round.
func Confirmed(t testing.TB, node *client.Node, g *txn.Group) base.Round {
	t.Helper()
	for ctx := Context(t); ; {
		last := Must(node.LastRound(ctx))(t)
		payment, err := node.Pending(ctx, g.ID())
		if payment.Round != 0 {
			return payment.Round
		}
		if err != nil && !client.IsNotFound(err) || payment.PoolError != "" {
			t.Fatalf("waiting for %s: %v %s", g.ID(), err, payment.PoolError)
		}
		Must(node.WaitAfter(ctx, last))(t)
	}
}
