package signer

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// keeper signs rightly, and then spoils its answer.
type keeper struct {
	Local
	batches []int
	spoil   func([]sig.Signature) []sig.Signature
}

func (k *keeper) Sign(ctx context.Context, messages [][]byte) ([]sig.Signature, error) {
	k.batches = append(k.batches, len(messages))
	signatures, err := k.SignMessages(ctx, messages)
	return k.spoil(signatures), err
}

func outside(spoil func([]sig.Signature) []sig.Signature) (Outside, *keeper) {
	k := &keeper{Local: Local{sig.NewKey(sig.Seed{1})}, spoil: spoil}
	return Outside{"alice", k.Address(), k}, k
}

func numbered(count, size int) (messages [][]byte) {
	for i := range count {
		messages = append(messages, append(make([]byte, size-2), byte(i), byte(i>>8)))
	}
	return messages
}

func TestAKeeperGetsBoundedBatches(t *testing.T) {
	for _, c := range []struct {
		messages [][]byte
		batches  []int
	}{
		{nil, nil},
		{numbered(MaxBatchMessages+1, 2), []int{MaxBatchMessages, 1}},
		{numbered(3, MaxBatchBytes/2), []int{2, 1}},
	} {
		o, k := outside(slices.Clone)
		got, err := o.SignMessages(t.Context(), c.messages)
		want, _ := k.SignMessages(t.Context(), c.messages)
		if err != nil || !slices.Equal(got, want) || !slices.Equal(k.batches, c.batches) {
			t.Errorf("batches of %v, not %v: %v", k.batches, c.batches, err)
		}
	}
}

func TestNoWrongSignatureIsUsed(t *testing.T) {
	for want, spoil := range map[string]func([]sig.Signature) []sig.Signature{
		"has 2 signatures, not 3": func(s []sig.Signature) []sig.Signature { return s[:2] },
		"has 6 signatures, not 3": func(s []sig.Signature) []sig.Signature { return slices.Repeat(s, 2) },
		"signature 2 of 3":        func(s []sig.Signature) []sig.Signature { return []sig.Signature{s[0], s[2], s[1]} },
		"signature 3 of 3":        func(s []sig.Signature) []sig.Signature { return append(s[:2], sig.Signature{}) },
	} {
		o, _ := outside(spoil)
		got, err := o.SignMessages(t.Context(), numbered(3, 2))
		if got != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", want, err)
		}
	}
}
