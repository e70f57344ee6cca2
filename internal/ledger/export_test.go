package ledger

import (
	"bytes"
	"context"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// StopCheckpoints makes all hashing fail until the ledger is reopened, as if it were slow.
func (l *Ledger) StopCheckpoints() { l.cancel() }

// AwaitCheckpoint returns the checkpoint of the last final round that has one, once it is hashed.
// It is zero if there is none. No header need have named it yet.
func (l *Ledger) AwaitCheckpoint(ctx context.Context) (block.Checkpoint, error) {
	for job := l.checkpoint.Load(); job != nil; job = l.checkpoint.Load() {
		select {
		case <-ctx.Done():
			return block.Checkpoint{}, ctx.Err()
		case <-job.done:
		}
		if job == l.checkpoint.Load() {
			return block.Checkpoint{Round: job.round, Root: job.root}, job.err
		}
	}
	return block.Checkpoint{}, nil
}

func FuzzManifest(f *testing.F) {
	f.Add((&Manifest{Tip: *block.GenesisTip(base.Digest{1}, 2, rules.Latest), Chunks: []base.Digest{{3}}}).Append(nil))
	f.Fuzz(func(t *testing.T, b []byte) {
		if m, err := DecodeManifest(b); err == nil && !bytes.Equal(m.Append(nil), b) {
			t.Errorf("%x decodes to %+v", b, m)
		}
	})
}

func FuzzChunk(f *testing.F) {
	var seed entryBuffer
	seed.Set(store.Accounts.Key(make([]byte, 32)), (&Account{Balance: 1}).Append(nil))
	seed.Set(edgeKey(7), codec.Append64(nil, uint64(1)))
	f.Add([]byte(seed))
	f.Fuzz(func(t *testing.T, b []byte) {
		var again entryBuffer
		if rest, err := splitEntries(b, again.Set); err == nil && !bytes.Equal(append(again, rest...), b) {
			t.Errorf("%x encodes again as %x and %x", b, again, rest)
		}
	})
}

func FuzzStakeChanges(f *testing.F) {
	f.Add(stakeChanges{before: []formerVoter{{}, {base.Address{1}, holding{5, &genesis.Keys{Last: 9}}}}}.append(nil))
	f.Fuzz(func(t *testing.T, b []byte) {
		r := codec.NewReader(b)
		if c := readStakeChanges(r); r.Done("") == nil && !bytes.Equal(c.append(nil), b) {
			t.Errorf("%x decodes to %+v", b, c)
		}
	})
}

func FuzzPlaces(f *testing.F) {
	f.Add([]byte{0, 0, 0, 2, 0, 0, 0, 9, 0, 0, 0, 20}, 1)
	f.Fuzz(func(t *testing.T, b []byte, index int) {
		p := readPlaces(codec.NewReader(b))
		if start, end := p.bounds(index); (index < 0 || index >= len(b)/4) && start != end {
			t.Errorf("transaction %d is at %d to %d", index, start, end)
		}
	})
}
