package ledger

import (
	"context"
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger/replay"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// lagFraction of the interval passes before a header may name a checkpoint, so that slow nodes have it too.
const lagFraction = 4

// checkpointJob is the background work of cutting one final round's state into chunks.
type checkpointJob struct {
	round  base.Round
	cancel context.CancelFunc
	done   chan struct{} // Closed once root or err is set.
	root   base.Digest
	err    error
}

func (j *checkpointJob) succeeded() bool {
	select {
	case <-j.done:
		return j.err == nil
	default:
		return false
	}
}

// nameable returns the one checkpoint that a header of round r may be first to name, or 0.
// Only the latest can be named, so a node that joined from it never has to check an earlier one.
func (l *Ledger) nameable(r base.Round) base.Round {
	interval := l.genesis.Params.CheckpointInterval
	if latest := (r - 1) / interval * interval; r-latest >= interval/lagFraction {
		return latest
	}
	return 0
}

// NextCheckpoint returns what a proposer on s puts in their header. It never blocks.
func (s *State) NextCheckpoint() block.Checkpoint {
	if job := s.ledger.checkpoint.Load(); job != nil && job.round == s.ledger.nameable(s.Round()+1) && job.succeeded() {
		return block.Checkpoint{Round: job.round, Root: job.root}
	}
	return s.tip.Checkpoint
}

func (l *Ledger) checkCheckpoint(parent *State, k *block.Block) error {
	named := k.Checkpoint
	if named == parent.tip.Checkpoint {
		return nil
	}
	if named.Round <= parent.tip.Checkpoint.Round || named.Round != l.nameable(k.Round) {
		return invalid(k, fmt.Errorf("it names a checkpoint of round %d, which no header of its round can",
			named.Round))
	}
	root, err := l.checkpointRoot(parent, named.Round)
	if err != nil {
		return fmt.Errorf("block %d names checkpoint %d, which this node could not compute: %w",
			k.Round, named.Round, err)
	}
	if root != named.Root {
		return invalid(k, fmt.Errorf("it gives checkpoint %d the root %s, but the state has the root %s",
			named.Round, named.Root, root))
	}
	return nil
}

// checkpointRoot returns the root of round r on the branch of s, and waits for it if it must.
func (l *Ledger) checkpointRoot(s *State, r base.Round) (base.Digest, error) {
	for _, at := range s.Branch() {
		if at.Round() == r { // Finality lags here, as it may in catch-up.
			at.rootOnce.Do(func() { at.root, at.rootErr = l.hashUnfinal(at) })
			if !errors.Is(at.rootErr, errBecameFinal) {
				return at.root, at.rootErr
			}
		}
	}
	job := l.checkpoint.Load()
	if job == nil || job.round != r {
		return base.Digest{}, ErrNoParent
	}
	<-job.done
	return job.root, job.err
}

var errBecameFinal = errors.New("the block has become final")

// hashUnfinal computes the root of a state that is not in the store.
func (l *Ledger) hashUnfinal(s *State) (base.Digest, error) {
	l.commitMu.Lock()
	branch, live := s.Branch(), l.State(s.tip.Hash) == s
	moment, err := l.store.Moment()
	l.commitMu.Unlock()
	if err != nil {
		return base.Digest{}, err
	}
	defer moment.Close()
	if len(branch) == 0 {
		return base.Digest{}, errBecameFinal
	} else if !live {
		return base.Digest{}, ErrNoParent
	}
	v := newView(moment)
	for _, above := range branch {
		record := replay.RecordOf(above.block)
		writeRound(v, &l.constants, above.delta, record)
		v.Set(store.IDs.At(above.Round()), store.AppendIDs(nil, record.IDs))
		v.Set(store.Headers.At(above.Round()), above.tip.Append(nil))
	}
	manifest, err := l.export(l.ctx, v, s.tip, func(int, []byte) error { return nil })
	return manifest.Checkpoint().Root, err
}

// resumeCheckpoint finds the latest checkpoint, and starts it again if a restart cut it short.
func (l *Ledger) resumeCheckpoint() error {
	interval := l.genesis.Params.CheckpointInterval
	r := l.Final().Round() / interval * interval
	if r == 0 || l.dev != nil {
		return nil
	}
	manifest, err := loadManifest(l.store, r)
	if err == nil {
		job := &checkpointJob{round: r, cancel: func() {}, done: make(chan struct{}), root: manifest.Checkpoint().Root}
		close(job.done)
		l.checkpoint.Store(job)
		return nil
	} else if !errors.Is(err, store.ErrNotFound) {
		return err
	}
	tip, err := l.store.Tip(r)
	if err == nil {
		l.startCheckpoint(tip)
	}
	return err
}

// startCheckpoint gives up any earlier job, since no header can name its round any more.
func (l *Ledger) startCheckpoint(tip *block.Tip) {
	ctx, cancel := context.WithCancel(l.ctx)
	job := &checkpointJob{round: tip.Round, cancel: cancel, done: make(chan struct{})}
	previous := l.checkpoint.Swap(job)
	if previous != nil {
		previous.cancel()
	}
	l.background.Go(func() {
		if previous != nil {
			<-previous.done
		}
		job.root, job.err = l.saveCheckpoint(ctx, tip)
		close(job.done)
		if job.err == nil {
			_ = l.sweepLeases(ctx, tip.Round) // A failure stops the store, and the next commit reports it.
		}
	})
}

// saveCheckpoint writes the chunks and then the manifest. Until it has, each commit writes an undo record.
func (l *Ledger) saveCheckpoint(ctx context.Context, tip *block.Tip) (base.Digest, error) {
	moment, err := l.store.Moment()
	if err != nil {
		return base.Digest{}, err
	}
	defer moment.Close()
	if ctx.Err() != nil {
		return base.Digest{}, ctx.Err()
	}
	v := newView(moment)
	if err := v.undo(l.store, tip.Round); err != nil {
		return base.Digest{}, err
	}
	w := l.store.NewBulk()
	manifest, err := l.export(ctx, v, tip, func(i int, chunk []byte) error {
		w.Set(chunkKey(tip.Round, i), chunk)
		return w.Flush()
	})
	if err != nil {
		return base.Digest{}, err
	}
	b := l.store.NewBatch()
	b.Set(store.Manifests.At(tip.Round), manifest.Append(nil))
	l.sweep(b, tip)
	return manifest.Checkpoint().Root, l.store.Write(b)
}
