package ledger

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/ledger/replay"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// Commit makes an applied child of the last final block final, and drops the other branches.
// It returns once that is on disk. After a failed write, nothing more commits.
func (l *Ledger) Commit(hash base.Digest, cert block.Certificate) error {
	l.commitMu.Lock()
	defer l.commitMu.Unlock()
	if l.stopped != nil {
		return l.stopped
	}
	parent, s := l.Final(), l.State(hash)
	if s == nil || s.parent.Load() != parent {
		return fmt.Errorf("block %s cannot become final: it is not an applied child of block %d", hash, parent.Round())
	}
	parent.next.Store(s) // From here on, older states can undo whatever of s they find in the store.
	if l.stopped = l.write(parent, s, cert); l.stopped != nil {
		return l.stopped
	}
	l.cache.update(s.delta)
	l.records.update(s.delta)
	l.voters.advance(s.delta)
	if s.Round()%l.genesis.Params.CheckpointInterval == 0 && l.dev == nil {
		l.startCheckpoint(s.tip)
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	l.final.Store(s)
	s.parent.Store(nil)
	l.forget(parent, s)
	l.keepRecent(parent, s)
	close(parent.passed)
	return nil
}

func (l *Ledger) write(parent, s *State, cert block.Certificate) error {
	b, record := l.store.NewBatch(), replay.RecordOf(s.block)
	b.ReserveAccounts(s.delta.Touched())
	writeRound(b, &l.constants, s.delta, record)
	if len(record.IDs) > 0 {
		writeOutcomes(b, s.block.Payset, s.delta)
		writeEffects(b, s.block, s.delta.Effects.Read, s.delta.Reward)
	}
	if len(s.delta.Leases) > 0 {
		listPayouts(b, s.block)
	}
	if job := l.checkpoint.Load(); job != nil && !job.succeeded() {
		var undo entryBuffer
		writeChanges(&undo, &l.constants, s.delta, backward)
		b.Set(store.Undo.At(s.Round()), undo)
	}
	if l.dev != nil {
		l.writeDev(b, parent, s)
	}
	l.thin(b, s, cert)
	if err := l.store.Commit(b, parent.tip, s.block, record.IDs, cert); err != nil {
		return err
	}
	return l.index.Add(record)
}

// thin drops the certificates since the gate before, once that of a gate covers them.
// They are most of an idle chain's bytes.
func (l *Ledger) thin(b *store.Batch, s *State, cert block.Certificate) {
	p, v := l.genesis.Params, s.tip.Version
	if !p.IsGate(v, s.Round()) || !cert.IsFinal(p) {
		return
	}
	// Since is no earlier than a change of rules or a restart, whose proofs stay. Soon after
	// the former, overtime binds only thanks to an earlier block's final votes, so those stay too.
	since := s.Agenda().Since
	if p.StakeRound(s.Round()) < since && (cert.Step().IsOvertime() || l.isOnlyLocked(since)) {
		return
	}
	for r := s.Round().Back(1); r > s.Agenda().Since && r >= l.store.First() && p.IsCovered(v, r); r-- {
		b.DropCertificate(r)
	}
}

// isOnlyLocked reports whether a block was committed with a lock of overtime. If it changed the rules,
// the blocks that weigh the next rounds may be final only through those rounds' own certificates.
func (l *Ledger) isOnlyLocked(r base.Round) bool {
	if r < l.store.First() || r > l.Final().Round() {
		return false
	}
	c, err := l.store.Certified(r)
	return err != nil || c.Certificate.Step().IsOvertime() && !c.Certificate.IsFinal(l.genesis.Params)
}

// forget drops s and the states above it, except for the branch of keep.
func (l *Ledger) forget(s, keep *State) {
	if s == keep {
		return
	}
	delete(l.states, s.tip.Hash)
	for _, child := range s.children {
		l.forget(child, keep)
	}
	s.children = nil
}
