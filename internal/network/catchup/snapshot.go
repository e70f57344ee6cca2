package catchup

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

const (
	// parallelChunks is how many chunks are on their way at once.
	parallelChunks = 8
	// A request may take Λ, and twice as long after each that ran out of time, up to maxRequestDelays Λ.
	maxRequestDelays = 64
	// refusalDelays Λ pass before the peers' refusals are taken as final, since more may yet connect.
	refusalDelays = 5
)

var errWrongHeader = errors.New("it sent another header than was asked for")

// Snapshot brings a store that is new, or behind, to the checkpoint that a trusted block names.
// No ledger may be open on the store meanwhile.
type Snapshot struct {
	Net     Network
	Store   *store.Store
	Genesis *genesis.Genesis
	Log     *slog.Logger

	speeds speeds

	mu       sync.Mutex
	progress SnapshotProgress
}

// SnapshotProgress is zero until the manifest has come.
type SnapshotProgress struct {
	Round           base.Round
	Chunks, Fetched int
	TimeLeft        time.Duration // 0 until it can be estimated.
}

// Progress may be called while Fetch runs.
func (s *Snapshot) Progress() SnapshotProgress {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.progress
}

// Fetch trusts only the hash: the header has it, the header names the manifest, and the manifest each chunk.
// If it is cut short, the next call keeps the chunks that have arrived.
func (s *Snapshot) Fetch(ctx context.Context, round base.Round, hash base.Digest) error {
	// Only then does the store tell how far it has come.
	if err := ledger.ResumeInstall(s.Store); err != nil {
		return err
	}
	var header block.Header
	err := s.get(ctx, request{kind: wantHeader, round: round, hash: hash}, func(reply []byte) error {
		r := codec.NewReader(reply)
		if header = block.ReadHeader(r); r.Done("header") != nil || header.Hash() != hash || header.Round != round {
			return errWrongHeader
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("fetching the trusted block %d: %w", round, err)
	}
	checkpoint := header.Checkpoint
	if last, _ := s.Store.Last(); checkpoint.Round <= last {
		s.Log.Info("the trusted block names no checkpoint beyond this node's chain, so the rest is replayed",
			"round", last)
		return nil
	}
	var state *ledger.Import
	err = s.get(ctx, request{kind: wantManifest, round: checkpoint.Round}, func(reply []byte) (err error) {
		state, err = ledger.NewImport(s.Store, s.Genesis, checkpoint, reply)
		return err
	})
	if err == nil {
		err = s.chunks(ctx, checkpoint.Round, state)
	}
	if errors.As(err, new(gossip.Refusal)) {
		err = fmt.Errorf("%w; nodes keep only their latest checkpoints, so trust a more recent block", err)
	}
	if err != nil {
		return fmt.Errorf("fetching the snapshot of round %d: %w", checkpoint.Round, err)
	}
	s.Log.Info("installing the snapshot", "round", checkpoint.Round)
	return state.Finish()
}

func (s *Snapshot) chunks(ctx context.Context, round base.Round, state *ledger.Import) error {
	missing, start, reported := state.Missing(), time.Now(), time.Now()
	s.Log.Info("fetching a snapshot", "round", round, "chunks", state.Len(), "missing", len(missing))
	workers, ctx := errgroup.WithContext(ctx)
	workers.SetLimit(parallelChunks)
	kept := state.Len() - len(missing)
	s.mu.Lock()
	s.progress = SnapshotProgress{Round: round, Chunks: state.Len(), Fetched: kept}
	s.mu.Unlock()
	arrived := func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		p := &s.progress
		p.Fetched++
		p.TimeLeft = timeLeft(start, float64(p.Fetched-kept), float64(p.Chunks-p.Fetched))
		if time.Since(reported) >= reportInterval {
			s.Log.Info("fetching a snapshot",
				"round", round, "chunks", p.Chunks, "missing", p.Chunks-p.Fetched, "time_left", p.TimeLeft)
			reported = time.Now()
		}
	}
	for _, index := range missing {
		workers.Go(func() error {
			err := s.get(ctx, request{kind: wantChunk, round: round, chunk: uint32(index)}, func(reply []byte) error {
				return state.Add(index, reply)
			})
			if err == nil {
				arrived()
			}
			return err
		})
	}
	return workers.Wait()
}

// get asks one peer after another until take accepts a reply. It gives up only if every peer has refused.
func (s *Snapshot) get(ctx context.Context, q request, take func([]byte) error) error {
	delay := s.Genesis.Params.BlockDelay.Duration()
	patience, refused := delay, map[agreement.Peer]time.Time{}
	var asked []agreement.Peer
	for ctx.Err() == nil {
		peers := s.Net.Peers()
		peer, ok := s.speeds.next(peers, agreement.Anyone, &asked)
		if !ok {
			sleep(ctx, retryDelay)
			continue
		}
		attempt, cancel := context.WithTimeout(ctx, patience)
		reply, err := s.speeds.request(attempt, s.Net, peer, q)
		if attempt.Err() != nil {
			patience = min(2*patience, maxRequestDelays*delay)
		}
		cancel()
		if err == nil {
			if err = take(reply); !errors.Is(err, ledger.ErrMismatch) && !errors.Is(err, errWrongHeader) {
				return err
			}
			s.Net.Punish(peer, err)
		}
		if errors.As(err, new(gossip.Refusal)) {
			if refused[peer].IsZero() {
				refused[peer] = time.Now()
			}
			if !slices.ContainsFunc(peers, func(p agreement.Peer) bool {
				return refused[p].IsZero() || time.Since(refused[p]) < refusalDelays*delay
			}) {
				return fmt.Errorf("no peer has it: %w", err)
			}
		}
		sleep(ctx, retryDelay)
	}
	return ctx.Err()
}
