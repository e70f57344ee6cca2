package ledger

import (
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/crypto/merkle"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

const (
	// ChunkBytes is the size of each chunk of a checkpoint but the last.
	ChunkBytes = 1 << 20
	// MaxChunks bounds a checkpoint to 128 GiB.
	MaxChunks = 1 << 17
	// MaxManifestBytes bounds an encoded manifest.
	MaxManifestBytes = 1 + 32 + block.MaxHeaderBytes + 8 + 64*32 + 4 + MaxChunks*32

	manifestVersion = 1
)

// Manifest lists the chunks of the state after a block. Its hash is the checkpoint's root.
type Manifest struct {
	Network base.Digest // The genesis hash.
	Tip     block.Tip
	Chunks  []base.Digest
}

// Checkpoint returns what a header says to name m.
func (m *Manifest) Checkpoint() block.Checkpoint {
	return block.Checkpoint{Round: m.Tip.Round, Root: base.Hash("checkpoint", m.Append(nil))}
}

// Append encodes m.
func (m *Manifest) Append(b []byte) []byte {
	b = append(append(b, manifestVersion), m.Network[:]...)
	b = codec.AppendCount(m.Tip.History.Append(m.Tip.Append(b)), len(m.Chunks))
	for i := range m.Chunks {
		b = append(b, m.Chunks[i][:]...)
	}
	return b
}

// DecodeManifest reads what Append wrote.
func DecodeManifest(b []byte) (*Manifest, error) {
	r, m := codec.NewReader(b), new(Manifest)
	r.Version(manifestVersion)
	r.Fill(m.Network[:])
	m.Tip.Header = block.ReadHeader(r)
	m.Tip.Hash, m.Tip.History = m.Tip.Header.Hash(), merkle.ReadFrontier(r)
	if m.Tip.History.Size != uint64(m.Tip.Round)+1 {
		r.Fail(errors.New("has a history that does not end at its block"))
	}
	m.Chunks = make([]base.Digest, r.Count(MaxChunks, len(base.Digest{})))
	for i := range m.Chunks {
		r.Fill(m.Chunks[i][:])
	}
	if err := r.Done("checkpoint manifest"); err != nil {
		return nil, err
	}
	return m, nil
}

func hashChunk(chunk []byte) base.Digest { return base.Hash("chunk", chunk) }

func chunkKey(r base.Round, index int) []byte { return store.Chunks.At(r, uint64(index)) }

func loadManifest(s *store.Store, r base.Round) (*Manifest, error) {
	value, found, err := s.Get(store.Manifests.At(r))
	if err != nil {
		return nil, err
	} else if !found {
		return nil, fmt.Errorf("checkpoint %d: %w", r, store.ErrNotFound)
	}
	m, err := DecodeManifest(value)
	if err != nil {
		return nil, s.Damaged(err)
	}
	return m, nil
}

func loadChunk(s *store.Store, r base.Round, index int) ([]byte, error) {
	chunk, found, err := s.Get(chunkKey(r, index))
	if err == nil && !found {
		err = fmt.Errorf("chunk %d of checkpoint %d: %w", index, r, store.ErrNotFound)
	}
	return chunk, err
}
