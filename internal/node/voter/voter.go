// Package voter owns a node's agreement machine and its voting keys.
//
// One goroutine, the loop, uses them. All that it alone may touch is in the unexported type loop, which other
// goroutines reach only by queueing a job. It runs no program and never waits for the pool's lock: blocks are
// fetched, applied and committed beside it, so load does not delay votes.
package voter

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/refuse"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/serve/activity"
)

const (
	// queuedJobs is how many events wait for the loop before their senders do.
	queuedJobs = 256
	// QueuedCommits is well within agreement.History, so what the machine has forgotten is on disk.
	QueuedCommits = 16
)

var errStopped = refuse.Untimely.Errorf("the node is stopping")

// Network is how a voter speaks to peers.
type Network interface {
	Peers() []agreement.Peer
	Send(to, except agreement.Peer, m agreement.Message)
	Flood(from agreement.Peer, m agreement.Message)
	Publish(agreement.Message)
	Offer(gossip.Offer)
	Punish(agreement.Peer, error)
	ClockLag() (lag time.Duration, known bool)
}

// Pool is as much of the pool as never waits.
type Pool interface {
	MoveTo(head *ledger.State)
	Front() *pool.Front
	Ready() <-chan struct{}
	Moved() <-chan struct{}
	Verifying() time.Duration
}

// Outbox gossips the transactions of this node's clients. Its methods must not wait.
type Outbox interface {
	LastFromClient() time.Time
	Hurry()
}

// Hooks are how a voter asks and tells the rest of its node. They must not call the voter.
type Hooks struct {
	// Disputed reports whether there are two ledgers. Then the voter neither votes nor confirms.
	Disputed func() bool
	// Ask is for a peer whose chain this node lacks.
	Ask func(agreement.Ask)
	// Halt is for two final blocks that conflict.
	Halt func(agreement.Halt)
	// MayCommit can refuse a final block, which stops the node.
	MayCommit func(base.Round, base.Digest) error
	// Committed is told of each final block once it is on disk.
	Committed func(*ledger.State)
	// Fail stops the node.
	Fail func(error)
	// Watch, unless it is nil, sees each action on the network and the ledger before the loop starts it.
	Watch func(agreement.Action)
}

// Config is what a voter works with.
type Config struct {
	Ledger   *ledger.Ledger
	Pool     Pool
	Outbox   Outbox
	Blocks   *catchup.Blocks
	Net      Network
	Activity *activity.Recorder
	Engine   sig.Engine
	Log      *slog.Logger
	Flaws    agreement.Flaws
	Skew     base.Skew
	Hooks

	// Disk holds KeysDir, the folder of voting keys.
	Disk    keyring.Disk
	KeysDir string
	// Hold is how long a key that may be a copy waits before it votes.
	Hold time.Duration
}

// Standing is what other goroutines may know of the machine.
type Standing struct {
	agreement.Status
	// Applied is the last block of the preferred branch whose transactions the ledger has.
	Applied *block.Tip
}

// shared is what the loop and other goroutines have in common.
type shared struct {
	Config
	ctx      context.Context // Ends when the node stops.
	jobs     chan func(*loop)
	commits  chan agreement.Commit
	standing atomic.Pointer[Standing]
	keysSeen atomic.Pointer[[]keyring.Info]
	refusal  atomic.Pointer[Refusal]
}

// Voter is safe for concurrent use.
type Voter struct {
	shared *shared
	late   overhearer
	// unstarted has the loop until Run takes it.
	unstarted  chan *loop
	closeKeys  func() error
	lastCommit atomic.Pointer[time.Time]
}

// Open loads the keys, and resumes after the ledger's last final block. The voter takes no part until Run,
// and ends with ctx. The store's lock must be held, which keeps a second process away from the keys too.
func Open(ctx context.Context, c Config) (*Voter, error) {
	keys, err := keyring.OpenDir(c.Disk, c.KeysDir, c.Ledger.GenesisHash())
	if err != nil {
		return nil, err
	}
	s := &shared{
		Config:  c,
		ctx:     ctx,
		jobs:    make(chan func(*loop), queuedJobs),
		commits: make(chan agreement.Commit, QueuedCommits),
	}
	l := &loop{shared: s, keys: keys, origin: time.Now()}
	if err := l.resume(); err != nil {
		_ = keys.Close() // The first error is the one that explains.
		return nil, err
	}
	keys.Watch(c.Engine)
	l.publishKeys()
	v := &Voter{shared: s, late: newOverhearer(c), unstarted: make(chan *loop, 1), closeKeys: keys.Close}
	v.unstarted <- l
	return v, nil
}

// Run is the loop. It returns when the node stops.
func (v *Voter) Run() error {
	l := <-v.unstarted
	l.run()
	return nil
}

// Close frees the keys. It comes after Run has returned, or in its place.
func (v *Voter) Close() error { return v.closeKeys() }

// Standing returns where the machine stood a moment ago. It answers even if the loop is stuck on the disk.
func (v *Voter) Standing() *Standing { return v.shared.standing.Load() }

// Position implements catchup.Follower.
func (v *Voter) Position() catchup.Position {
	s := v.Standing()
	return catchup.Position{Certified: s.Head.Round, Applied: s.Applied.Round, Final: s.Final}
}

// post queues an event.
func (s *shared) post(e agreement.Event) {
	select {
	case s.jobs <- func(l *loop) { l.handle(e) }:
	case <-s.ctx.Done():
	}
}

// await has the loop do a job, and returns its result. It fails only if the node stops.
func await[T any](s *shared, job func(*loop) T) (none T, _ error) {
	result := make(chan T, 1)
	select {
	case s.jobs <- func(l *loop) { result <- job(l) }:
	case <-s.ctx.Done():
		return none, errStopped
	}
	select {
	case value := <-result:
		return value, nil
	case <-s.ctx.Done():
		return none, errStopped
	}
}

// do is await for a job that can fail. Before Run, the caller's goroutine stands in for the loop.
func (v *Voter) do(job func(*loop) error) error {
	select {
	case l := <-v.unstarted:
		defer func() { v.unstarted <- l }()
		return job(l)
	default:
	}
	result, err := await(v.shared, job)
	if err != nil {
		return err
	}
	return result
}
