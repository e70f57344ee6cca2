package signer

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const (
	// MaxBatchMessages and MaxBatchBytes bound what a keeper is given at once.
	MaxBatchMessages = 1024
	MaxBatchBytes    = 4 << 20

	// trialTag keeps the message of a trial from being a transaction, a program or anything else with a meaning.
	trialTag base.Tag = "signer-trial"
)

// Keeper holds a key outside this program, and is not trusted to sign rightly.
type Keeper interface {
	// Sign returns what it claims to be the signatures of the messages.
	Sign(ctx context.Context, messages [][]byte) ([]sig.Signature, error)
	// Close drops any connection.
	Close()
}

// Outside is the Signer for a key that a Keeper holds. It verifies every signature.
type Outside struct {
	// Name is the wallet's for the key.
	Name    string
	Account base.Address
	Keeper  Keeper
}

// Address is the key's own.
func (o Outside) Address() base.Address { return o.Account }

// Close closes the keeper.
func (o Outside) Close() { o.Keeper.Close() }

// SignMessages asks the keeper for one batch after another.
func (o Outside) SignMessages(ctx context.Context, messages [][]byte) (signatures []sig.Signature, err error) {
	for len(signatures) < len(messages) {
		more, err := o.signBatch(ctx, firstBatch(messages[len(signatures):]))
		if err != nil {
			return nil, fmt.Errorf("%s did not sign: %w", o.Name, err)
		}
		signatures = append(signatures, more...)
	}
	return signatures, nil
}

func firstBatch(messages [][]byte) [][]byte {
	size := 0
	for i, message := range messages {
		size += len(message)
		if i == MaxBatchMessages || i > 0 && size > MaxBatchBytes {
			return messages[:i]
		}
	}
	return messages
}

func (o Outside) signBatch(ctx context.Context, messages [][]byte) ([]sig.Signature, error) {
	signatures, err := o.Keeper.Sign(ctx, messages)
	if err != nil {
		return nil, err
	}
	if len(signatures) != len(messages) {
		return nil, fmt.Errorf("the answer has %d signatures, not %d", len(signatures), len(messages))
	}
	batch := sig.NewBatch(sig.Library)
	for i := range messages {
		batch.Add(sig.PublicKey(o.Account), signatures[i], nil, messages[i])
	}
	if bad := batch.Verify(); len(bad) > 0 {
		return nil, fmt.Errorf("signature %d of %d is not valid for %s: it is another key's, or not plain Ed25519",
			bad[0]+1, len(messages), o.Account)
	}
	return signatures, nil
}

// Try has a message without meaning signed, so that no money is sent to an address that nobody can spend from.
func (o Outside) Try(ctx context.Context) error {
	_, err := o.SignMessages(ctx, [][]byte{append(trialTag.Begin(nil), rand.Text()...)})
	return err
}

// ParseSignature reads a signature in base64. Its error shows none of the text, which may be anything.
func ParseSignature(text string) (sig.Signature, error) {
	raw, err := base64.StdEncoding.DecodeString(text)
	if err != nil || len(raw) != len(sig.Signature{}) {
		return sig.Signature{}, fmt.Errorf("it is not %d bytes in base64", len(sig.Signature{}))
	}
	return sig.Signature(raw), nil
}
