package ledger

import (
	"context"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger/replay"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// chunker cuts a stream of entries into chunks.
type chunker struct {
	ctx      context.Context
	emit     func(index int, chunk []byte) error
	manifest *Manifest
	buffer   entryBuffer
}

func (c *chunker) add(key, value []byte) error {
	c.buffer.Set(key, value)
	return c.cut(ChunkBytes)
}

// cut emits chunks for as long as it has at least the given number of bytes.
func (c *chunker) cut(atLeast int) error {
	for len(c.buffer) >= atLeast {
		if len(c.manifest.Chunks) == MaxChunks {
			return fmt.Errorf("the state takes more than %d chunks", MaxChunks)
		}
		if err := c.ctx.Err(); err != nil {
			return err
		}
		chunk := c.buffer[:min(len(c.buffer), ChunkBytes)]
		if err := c.emit(len(c.manifest.Chunks), chunk); err != nil {
			return err
		}
		c.manifest.Chunks = append(c.manifest.Chunks, hashChunk(chunk))
		c.buffer = append(c.buffer[:0], c.buffer[len(chunk):]...)
	}
	return nil
}

// export cuts the state after tip into chunks. Nodes differ in how much they have swept and
// pruned, so it takes only what the round alone decides.
func (l *Ledger) export(ctx context.Context, v *view, tip *block.Tip, emit func(int, []byte) error) (*Manifest, error) {
	c := &chunker{ctx: ctx, emit: emit, manifest: &Manifest{Network: l.genesisHash, Tip: *tip}}
	first, end := tip.Round.Back(window(&l.constants)), tip.Round+1
	for _, span := range []store.Span{
		store.Accounts.All(), store.Agenda.All(), store.StakeEdges.All(), store.Voters.All(), store.Records.All(),
		store.Headers.Rounds(first, end), store.StakeChanges.Rounds(first, end),
	} {
		if err := v.scan(span, c.add); err != nil {
			return c.manifest, err
		}
	}
	err := v.scan(store.Leases.All(), func(key, value []byte) error {
		if leaseEnd(value) <= tip.Round {
			return nil
		}
		return c.add(key, value)
	})
	if err != nil {
		return c.manifest, err
	}
	err = v.scanKeys(store.Expiries.Rounds(tip.Round.Back(l.genesis.Params.MaxValidity), end), func(key []byte) error {
		if replay.Expiry(key) <= tip.Round {
			return nil
		}
		return exportLiveIDs(c, v, key, tip.Round)
	})
	if err != nil {
		return c.manifest, err
	}
	return c.manifest, c.cut(1)
}

func exportLiveIDs(c *chunker, v *view, expiryKey []byte, now base.Round) error {
	r := store.RoundOf(expiryKey)
	ids, err := v.get(store.IDs.At(r))
	if err != nil {
		return err
	}
	lives, err := v.get(expiryKey)
	if err != nil {
		return err
	}
	ids, lives = replay.Live(r, ids, lives, now)
	if err := c.add(store.IDs.At(r), ids); err != nil {
		return err
	}
	return c.add(expiryKey, lives)
}

// Manifest returns the encoded manifest of a checkpoint. The one that Final's header names is
// kept, as a rule, until an interval after headers name the next. Others are store.ErrNotFound.
func (l *Ledger) Manifest(r base.Round) ([]byte, error) {
	manifest, err := loadManifest(l.store, r)
	if err != nil {
		return nil, err
	}
	return manifest.Append(nil), nil
}

// Chunk returns one chunk of a checkpoint, or store.ErrNotFound.
func (l *Ledger) Chunk(r base.Round, index int) ([]byte, error) { return loadChunk(l.store, r, index) }
