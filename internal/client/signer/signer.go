// Package signer signs transactions with a spending key, wherever that key is kept.
package signer

import (
	"context"
	"runtime"
	"slices"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// Signer is one spending key. A call may cost a request or a person's approval, so give it all that there is
// to sign at once. Any number of goroutines may use it.
type Signer interface {
	// Address is the key's own, which is not the sender's if that is rekeyed or a multisig.
	Address() base.Address
	// SignMessages returns a valid signature of each message, in their order, or else none at all.
	// Without messages it does nothing.
	SignMessages(ctx context.Context, messages [][]byte) ([]sig.Signature, error)
	// Close forgets any secret. Nothing may be signed afterwards.
	Close()
}

// Sign signs transactions whose sender is s, or is rekeyed to s.
func Sign(ctx context.Context, s Signer, txns ...txn.Transaction) ([]txn.Signed, error) {
	messages := make([][]byte, len(txns))
	for i := range txns {
		messages[i] = txns[i].Message()
	}
	signatures, err := s.SignMessages(ctx, messages)
	if err != nil {
		return nil, err
	}
	signed := make([]txn.Signed, len(txns))
	for i := range txns {
		signed[i] = txns[i].WithSignature(s.Address(), signatures[i])
	}
	return signed, nil
}

// SignGroup is Sign for one transaction, or for several that are bound into a group already.
func SignGroup(ctx context.Context, s Signer, txns ...txn.Transaction) (*txn.Group, error) {
	signed, err := Sign(ctx, s, txns...)
	if err != nil {
		return nil, err
	}
	return txn.NewGroup(signed)
}

// SignMissing adds the signature of s to each transaction that lacks it, be it the only one or one of a multisig.
func SignMissing(ctx context.Context, s Signer, txns []txn.Signed) error {
	var lacking []*txn.Signed
	var messages [][]byte
	for i := range txns {
		if t := &txns[i]; slices.Contains(t.MissingSigners(), s.Address()) {
			lacking, messages = append(lacking, t), append(messages, t.Message())
		}
	}
	signatures, err := s.SignMessages(ctx, messages)
	if err != nil {
		return err
	}
	for i, t := range lacking {
		if t.Multisig == nil {
			*t = t.WithSignature(s.Address(), signatures[i])
		} else if *t, err = t.WithCosignature(s.Address(), signatures[i]); err != nil {
			return err
		}
	}
	return nil
}

// Local is a key in this program's memory.
type Local struct{ Key *sig.Key }

// Address is the key's own.
func (l Local) Address() base.Address { return base.Address(l.Key.Public()) }

// SignMessages signs on all cores, and never fails.
func (l Local) SignMessages(_ context.Context, messages [][]byte) ([]sig.Signature, error) {
	signatures := make([]sig.Signature, len(messages))
	cores := min(runtime.GOMAXPROCS(0), len(messages))
	var workers sync.WaitGroup
	for first := range cores {
		workers.Go(func() {
			for i := first; i < len(messages); i += cores {
				signatures[i] = l.Key.Sign(messages[i])
			}
		})
	}
	workers.Wait()
	return signatures, nil
}

// Close wipes the key.
func (l Local) Close() { l.Key.Wipe() }
