package ledger

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/ledger/store/accounts"
)

// ErrMismatch marks a manifest or a chunk that is not the trusted checkpoint's: its sender lied.
var ErrMismatch = errors.New("does not match the trusted checkpoint")

var (
	// importKey holds the manifest whose chunks are being gathered.
	importKey = store.Meta.Key([]byte("import"))
	// installKey holds the manifest whose chunks are replacing the state.
	installKey = store.Meta.Key([]byte("install"))
)

// checkpointTables are the tables that a checkpoint fills.
var checkpointTables = []store.Table{
	store.Accounts, store.Agenda, store.StakeEdges, store.Voters, store.Records,
	store.Headers, store.StakeChanges, store.Leases, store.IDs, store.Expiries,
}

// Import brings a store that is new, or behind, to a checkpoint. No Ledger may be open on the
// store meanwhile. Until Finish, the chain in the store is untouched. It is safe for concurrent use.
type Import struct {
	store    *store.Store
	manifest *Manifest

	mu   sync.Mutex
	have []bool
}

// NewImport checks a manifest from anybody against a trusted checkpoint, and starts or resumes its import.
func NewImport(s *store.Store, g *genesis.Genesis, trusted block.Checkpoint, manifest []byte) (*Import, error) {
	m, err := DecodeManifest(manifest)
	if err != nil {
		return nil, fmt.Errorf("the manifest %w: %w", ErrMismatch, err)
	}
	if m.Checkpoint() != trusted {
		return nil, fmt.Errorf("the manifest %w of round %d", ErrMismatch, trusted.Round)
	}
	if hash := g.Hash(); m.Network != hash {
		return nil, fmt.Errorf("checkpoint %d is of the network with genesis hash %s, not %s",
			trusted.Round, m.Network, hash)
	}
	if err := claim(s, g, m.Network); err != nil {
		return nil, err
	}
	if err := ResumeInstall(s); err != nil {
		return nil, err
	}
	if last, _ := s.Last(); last >= trusted.Round {
		return nil, fmt.Errorf("the data folder has round %d already, so checkpoint %d adds nothing",
			last, trusted.Round)
	}
	i := &Import{store: s, manifest: m, have: make([]bool, len(m.Chunks))}
	return i, i.resume(manifest)
}

// resume finds the chunks that an earlier run gathered, and drops those of any other checkpoint.
func (i *Import) resume(manifest []byte) error {
	r := i.manifest.Tip.Round
	earlier, _, err := i.store.Get(importKey)
	if err != nil {
		return err
	}
	if !bytes.Equal(earlier, manifest) {
		last, _ := i.store.Last()
		b := i.store.NewBatch()
		b.DeleteSpan(store.Chunks.Since(last + 1))
		b.Set(importKey, manifest)
		return i.store.Write(b)
	}
	return i.store.ScanKeys(store.Span{From: chunkKey(r, 0), To: chunkKey(r, len(i.have))}, func(key []byte) error {
		i.have[binary.BigEndian.Uint64(key[len(key)-8:])] = true
		return nil
	})
}

// Len returns the number of chunks in the checkpoint.
func (i *Import) Len() int { return len(i.have) }

// Missing returns the indexes of the chunks that are still needed.
func (i *Import) Missing() (missing []int) {
	i.mu.Lock()
	defer i.mu.Unlock()
	for index, have := range i.have {
		if !have {
			missing = append(missing, index)
		}
	}
	return missing
}

// Add checks one chunk and stores it. Chunks may come in any order, and twice.
func (i *Import) Add(index int, chunk []byte) error {
	if index < 0 || index >= i.Len() || len(chunk) > ChunkBytes || hashChunk(chunk) != i.manifest.Chunks[index] {
		return fmt.Errorf("chunk %d %w", index, ErrMismatch)
	}
	b := i.store.NewBatch()
	b.Set(chunkKey(i.manifest.Tip.Round, index), chunk)
	if err := i.store.Write(b); err != nil {
		return err
	}
	i.mu.Lock()
	defer i.mu.Unlock()
	i.have[index] = true
	return nil
}

// Finish replaces the store's state and blocks with the checkpoint. If it is cut short, Open completes it.
func (i *Import) Finish() error {
	if missing := i.Missing(); len(missing) > 0 {
		return fmt.Errorf("checkpoint %d still lacks %d of its %d chunks", i.manifest.Tip.Round, len(missing), i.Len())
	}
	// A dry run, so that nothing is lost to a checkpoint that cannot be installed.
	if err := eachEntry(i.store, i.manifest, func(_, _ []byte) {}); err != nil {
		return err
	}
	b := i.store.NewBatch()
	b.Delete(importKey)
	b.Set(installKey, i.manifest.Append(nil))
	if err := i.store.Write(b); err != nil {
		return err
	}
	return ResumeInstall(i.store)
}

// ResumeInstall carries out, from its start, any installation that has begun.
func ResumeInstall(s *store.Store) error {
	manifest, found, err := s.Get(installKey)
	if err != nil || !found {
		return err
	}
	m, err := DecodeManifest(manifest)
	if err != nil {
		return s.Damaged(err)
	}
	if err := s.ClearAccounts(); err != nil {
		return err
	}
	w := s.NewBulk()
	derived := []store.Table{store.Undo, store.Generations, store.Fingerprints, store.Manifests}
	for _, table := range append(derived, checkpointTables...) {
		w.DeleteSpan(table.All())
	}
	w.DeleteSpan(store.Chunks.Rounds(0, m.Tip.Round))
	if err := eachEntry(s, m, w.Set); err != nil {
		return err
	}
	if err := w.Flush(); err != nil {
		return err
	}
	b := s.NewBatch()
	b.Delete(installKey)
	b.Set(store.Manifests.At(m.Tip.Round), manifest)
	return s.Jump(b, &m.Tip)
}

// eachEntry visits the entries in a checkpoint's stored chunks.
func eachEntry(s *store.Store, m *Manifest, visit func(key, value []byte)) error {
	var rest []byte
	for index := range m.Chunks {
		chunk, err := loadChunk(s, m.Tip.Round, index)
		if err != nil {
			return err
		}
		if rest, err = splitEntries(append(rest, chunk...), visit); err != nil {
			return fmt.Errorf("chunk %d of checkpoint %d: %w", index, m.Tip.Round, err)
		}
	}
	if len(rest) > 0 {
		return fmt.Errorf("checkpoint %d %w", m.Tip.Round, codec.ErrShort)
	}
	return nil
}

// splitEntries visits the whole entries at the front of b, and returns the start of the next.
func splitEntries(b []byte, visit func(key, value []byte)) (rest []byte, err error) {
	for {
		r := codec.NewReader(b)
		key, value := readEntry(r)
		switch {
		case errors.Is(r.Err(), codec.ErrShort):
			return b, nil
		case r.Err() != nil:
			return nil, fmt.Errorf("an entry %w", r.Err())
		case len(key) == 0 || !slices.Contains(checkpointTables, store.Table(key[0])) || !keyFits(key):
			return nil, fmt.Errorf("an entry has the key %.70x, which no record of the state has", key)
		}
		if store.Table(key[0]) == store.Accounts && len(value) > accounts.MaxValueBytes {
			return nil, fmt.Errorf("an account has %d bytes where the limit is %d", len(value), accounts.MaxValueBytes)
		}
		visit(key, value)
		b = b[len(b)-r.Len():]
	}
}

func keyFits(key []byte) bool {
	if table := store.Table(key[0]); table != store.Records {
		return len(key) == keyBytes(table)
	}
	return len(key) > 1
}

func keyBytes(table store.Table) int {
	switch table {
	case store.Accounts, store.Voters:
		return 1 + 32
	case store.Leases:
		return 1 + 32 + 32
	case store.Expiries:
		return 1 + 8 + 8
	}
	return 1 + 8
}
