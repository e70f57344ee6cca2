// Package audit checks chains against a node's ledger: those of its peers while it runs, and its own folder after.
package audit

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/node/follow"
	"github.com/allot-ledger/allot/internal/node/suspects"
)

const (
	// evidenceVersion is the version of the file that keeps conflicting certificates.
	evidenceVersion = 1
	// Audits are at least auditGap apart, and suspects.Rest times as far as the last took to judge.
	auditGap = 250 * time.Millisecond
	// unjudgedGap is the least time between warnings that rest on a peer's word alone.
	unjudgedGap = time.Minute
)

// Auditor raises the alarm for the forks that are too old for the agreement machine to see.
type Auditor struct {
	Ledger   *ledger.Ledger
	Engine   sig.Engine
	Net      catchup.Network
	Suspects *suspects.List
	Log      *slog.Logger
	// Halt stops the node.
	Halt func(agreement.Halt)
	// OldChain is told of a final block of the chain that the restart of a round has left.
	OldChain func(_ context.Context, restart base.Round, theirs *block.Header) error

	warned time.Time
}

// Run audits one suspect after another, until ctx ends.
func (a *Auditor) Run(ctx context.Context) error {
	for rest := auditGap; ; {
		select {
		case <-time.After(rest):
		case <-ctx.Done():
			return nil
		}
		rest = auditGap
		if peer, found := a.Suspects.Take(); found {
			rest += suspects.Rest * a.audit(ctx, peer)
		}
	}
}

// audit returns the time that it took to judge a peer's branch, if they have one.
func (a *Auditor) audit(ctx context.Context, peer agreement.Peer) time.Duration {
	branch, err := catchup.FindRival(ctx, a.Net, peer, a.Ledger.Store())
	if errors.Is(err, catchup.ErrForkTooOld) {
		a.warnUnjudged(err)
	}
	if branch == nil {
		return 0
	}
	start := time.Now()
	conflict, err := a.judge(ctx, branch.Fork, follow.FromPeer(a.Net, peer, follow.NoRestart))
	if conflict != nil {
		err = a.Raise(ctx, branch.Fork, *conflict)
	}
	switch {
	case errors.Is(err, follow.ErrForged):
		a.Net.Punish(peer, err)
	case errors.Is(err, store.ErrPruned):
		a.warnUnjudged(err)
	}
	return time.Since(start)
}

func (a *Auditor) warnUnjudged(reason error) {
	if time.Since(a.warned) > unjudgedGap {
		a.warned = time.Now()
		a.Log.Warn("a peer claims a rival branch that this node no longer has the history to judge: "+
			"compare the hash of a recent block with the other operators", "reason", reason)
	}
}

// Raise stops the node over a conflict, unless the rival is the chain that its operator chose to leave in a restart.
func (a *Auditor) Raise(ctx context.Context, fork base.Round, conflict agreement.Halt) error {
	if round, found := restartOver(a.Ledger, fork); found {
		return a.OldChain(ctx, round, &conflict.Theirs.Header)
	}
	a.Halt(conflict)
	return nil
}

// restartOver finds the restart after a fork, unless a block between them was final without it.
func restartOver(l *ledger.Ledger, fork base.Round) (base.Round, bool) {
	r := fork + 1
	for final := l.Final(); !final.InRestart(r); r++ {
		if r > final.Round() {
			return 0, false
		}
		// A block without a certificate is covered by a final one.
		c, err := l.Store().Certified(r)
		if err != nil || len(c.Certificate) == 0 || c.Certificate.IsFinal(l.Genesis().Params) {
			return 0, false
		}
	}
	return r, true
}

// SaveEvidence keeps the certificates of two conflicting blocks, and returns the error with which the node stops.
func SaveEvidence(dir config.Dir, a agreement.Halt) error {
	path := dir.EvidenceFile()
	err := atomicfile.Write(path, a.Theirs.Append(a.Ours.Append([]byte{evidenceVersion})), 0o644)
	return errors.Join(fmt.Errorf(
		"blocks %s of round %d and %s of round %d are both final but conflict; their certificates are in %s",
		a.Ours.Hash(), a.Ours.Round, a.Theirs.Hash(), a.Theirs.Round, path), err)
}

// CheckNoEvidence keeps a node from starting that has seen such a conflict.
func CheckNoEvidence(dir config.Dir) error {
	if _, err := os.Stat(dir.EvidenceFile()); err == nil {
		return fmt.Errorf("this node saw two conflicting final blocks, and stays stopped while %s exists",
			dir.EvidenceFile())
	}
	return nil
}
