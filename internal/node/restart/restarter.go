// Package restart plans, signs and follows the restart of a network that has stalled. It judges whether one may
// drop a confirmed block, weighs it against another ledger, and keeps what the operator has said about each.
package restart

import (
	"cmp"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/node/suspects"
	"github.com/allot-ledger/allot/internal/node/voter"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// Readiness is how far the node is with the network.
type Readiness interface {
	// CatchUp returns nil unless the node knows that it is behind.
	CatchUp() *health.CatchUp
	// Patience is how long a network that is well may take over a block.
	Patience() time.Duration
}

// Config is what a Restarter works with.
type Config struct {
	Ledger *ledger.Ledger
	Voter  *voter.Voter
	Net    catchup.Network
	Record *Record
	Names  health.Names
	Log    *slog.Logger
	Readiness
	Status func() health.Status
	// Waiting returns the groups in the pool.
	Waiting func() []*txn.Group
	// Strangers are the peers whose restarts are to be compared with this chain's, and Audited those whose chains are.
	Strangers, Audited *suspects.List
	// Fail stops the node.
	Fail func(error)
}

// Restarter is safe for concurrent use.
type Restarter struct {
	Config
	params  genesis.Params
	heard   Heard
	trouble atomic.Pointer[trouble]
	rival   atomic.Pointer[rivalWarning]
}

// trouble is the last reason why this node cannot follow a restart.
type trouble struct {
	text string
	// moot is the round with whose final block the reason is gone.
	moot base.Round
}

// New returns a restarter, which asks peers nothing until Watch and Compare run.
func New(c Config) *Restarter {
	return &Restarter{Config: c, params: c.Ledger.Genesis().Params, heard: Heard{Record: c.Record}}
}

// Known returns the restarts that the node has verified, and that are not on its chain.
func (s *Restarter) Known() []*block.Restart { return s.heard.Open() }

// Find returns the one of those with a hash, or nil.
func (s *Restarter) Find(hash base.Digest) *block.Restart { return s.heard.Find(hash) }

func (s *Restarter) withKnownSignatures(r *block.Restart) *block.Restart {
	return cmp.Or(s.Find(r.Hash()), r)
}

// Hear verifies a restart, and adds its signatures to those that are known.
func (s *Restarter) Hear(r *block.Restart) error {
	parent := s.Ledger.State(r.Prev)
	if _, err := s.Ledger.CheckRestart(r); err != nil {
		return err
	}
	if parent == nil {
		return ledger.ErrNoParent
	}
	s.heard.Note(r, parent.Stakes())
	return nil
}

// Warnings returns what the operator should know of restarts that cannot go ahead, and of other ledgers.
func (s *Restarter) Warnings() (warnings []string) {
	if t := s.trouble.Load(); t != nil && s.Ledger.Final().Round() < t.moot {
		warnings = append(warnings, t.text)
	}
	if w := s.rival.Load(); w != nil && (time.Since(w.at) < rivalWarningTime || s.Record.IsDisputed()) {
		warnings = append(warnings, w.text)
	}
	return warnings
}
