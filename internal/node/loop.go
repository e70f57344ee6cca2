package node

import (
	"net/http"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/replica"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/ledger/pace"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/serve/web"
)

const (
	// queuedJobs is how many events wait for the loop before their senders do.
	queuedJobs = 256
	// queuedCommits is well within agreement.History, so what the machine has forgotten is on disk.
	queuedCommits = 16
)

// loop runs the replica. Its fields belong to its goroutine, but for the channels and the atomics.
type loop struct {
	*Node
	replica *replica.Replica
	origin  time.Time
	jobs    chan func()
	commits chan agreement.Commit

	standing   atomic.Pointer[standing]
	lastCommit atomic.Pointer[time.Time] // Nil until the first since the start.

	head       *block.Tip
	agenda     *money.Agenda // Of the parameters that the machine has.
	poolBehind bool          // The pool has not been rebased on head.
	pending    bool          // The machine knows that payments wait.
	gather     pace.Rounds   // While it waits, the machine is not told.
	check      check
	gossiped   *gossiped // The message being handled, if gossipsub waits for a verdict on it.
}

// standing is what other goroutines may know of the machine.
type standing struct {
	agreement.Status
	applied base.Round
}

type gossiped struct {
	agreement.Message
	verdict gossip.Verdict
}

func newLoop(n *Node) (*loop, error) {
	l := &loop{Node: n, origin: time.Now(), jobs: make(chan func(), queuedJobs), commits: make(chan agreement.Commit, queuedCommits)}
	return l, l.resume()
}

// resume starts a machine after the ledger's last final block.
func (l *loop) resume() error {
	final := l.ledger.Final()
	for _, k := range l.keys.Keys() {
		if err := k.Restarted(final.Agenda().Resumes()); err != nil {
			return err
		}
	}
	l.head, l.agenda, l.gather.BlockBytes = final.Tip(), final.Agenda(), int(final.Agenda().Params.BlockBytes)
	c := agreement.Config{
		Params: l.agenda.Params, Ledger: newLotteries(l.ledger, l.engine), Observer: l.activity, Flaws: l.options.Flaws,
	}
	started, err := replica.Start(c, time.Since(l.origin), l.head, l.store.Journal(), l.keys, l)
	if err != nil {
		return err
	}
	l.replica = started
	l.standing.Store(&standing{l.replica.Status(), l.head.Round})
	return nil
}

// retime tells the machine of any parameters that a final block has changed.
func (l *loop) retime() {
	if l.isDisputed() { // The machine would not hear of it.
		return
	}
	before := l.agenda
	if l.agenda = l.ledger.Final().Agenda(); l.agenda != before && l.agenda.Params != before.Params {
		l.gather.BlockBytes = int(l.agenda.Params.BlockBytes)
		l.handle(agreement.Retimed{Params: l.agenda.Params})
	}
}

func (l *loop) run() error {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for l.ctx.Err() == nil {
		arrivals := l.pool.Ready()
		if l.pending || l.gathering() > 0 {
			arrivals = nil
		}
		select {
		case job := <-l.jobs:
			job()
		case <-timer.C:
			// What is queued arrived in time, and only this node's slowness would make it late.
			for range len(l.jobs) {
				(<-l.jobs)()
			}
			l.handle(agreement.Tick{})
		case <-arrivals:
		case <-l.ctx.Done():
		}
		l.retime()
		l.rebase()
		gathering := l.gathering()
		if !l.pending && gathering <= 0 && l.pool.Len() > 0 {
			l.pending = true
			l.handle(agreement.Pending{})
		}
		wait := l.replica.Deadline() - time.Since(l.origin)
		if gathering > 0 {
			wait = min(wait, gathering)
		}
		if l.isDisputed() {
			wait = agreement.Never
		}
		timer.Reset(wait)
	}
	return nil
}

// gathering returns how much longer the waiting payments should wait for others.
func (l *loop) gathering() time.Duration {
	if !l.gather.Waiting() { // Then it need not wait for the pool's lock.
		return 0
	}
	return l.gather.Left(time.Now(), l.outbox.lastFromClient(), l.pool.Load())
}

// handle drops the event while there are two ledgers, so that the node neither votes nor confirms.
func (l *loop) handle(e agreement.Event) {
	if l.ctx.Err() != nil || l.isDisputed() {
		return
	}
	if err := l.replica.Handle(time.Since(l.origin), e); err != nil {
		l.stop(err)
	}
	l.prefetch()
	l.standing.Store(&standing{l.replica.Status(), l.head.Round})
}

// rebase is put off until the pool is needed, so that it does not hold up the final vote.
func (l *loop) rebase() {
	if !l.poolBehind {
		return
	}
	l.poolBehind = false
	if state := l.ledger.State(l.head.Hash); state != nil {
		l.pool.Rebase(state)
		if b := state.Block(); b != nil {
			l.gather.Ended(time.Now(), b.Payset.Len(), l.pool.Verifying())
		}
	}
}

// post queues an event.
func (l *loop) post(e agreement.Event) {
	select {
	case l.jobs <- func() { l.handle(e) }:
	case <-l.ctx.Done():
	}
}

// inLoop runs a function on the loop's goroutine and returns its result, or the zero value if the node stops.
func inLoop[T any](l *loop, f func() T) (none T) {
	result := make(chan T, 1)
	select {
	case l.jobs <- func() { result <- f() }:
	case <-l.ctx.Done():
		return none
	}
	select {
	case value := <-result:
		return value
	case <-l.ctx.Done():
		return none
	}
}

// inLoopErr is inLoop for a function that can fail.
func inLoopErr(l *loop, f func() error) error {
	if err := inLoop(l, func() *error { return new(f()) }); err != nil {
		return *err
	}
	return web.Errorf(http.StatusServiceUnavailable, "%w", errStopped)
}

func (l *loop) tentative() []block.Certified {
	return inLoop(l, func() []block.Certified { return l.replica.Tentative() })
}

// receive returns once the machine has handled a message, which slows a peer down to this node's speed.
func (l *loop) receive(from agreement.Peer, m agreement.Message, viaGossip bool) gossip.Verdict {
	defer l.late.overhear(m)
	return inLoop(l, func() gossip.Verdict {
		current := &gossiped{Message: m}
		if viaGossip {
			l.gossiped = current
		}
		l.inspect(m)
		l.handle(agreement.Received{From: from, Message: m})
		l.gossiped = nil
		return current.verdict
	})
}

// Deliver implements catchup.Follower.
func (l *loop) Deliver(from agreement.Peer, chain []block.Certified) {
	l.receive(from, agreement.Message{Chain: chain}, false)
}

// Position implements catchup.Follower.
func (l *loop) Position() catchup.Position {
	s := l.standing.Load()
	return catchup.Position{Certified: s.Head.Round, Applied: s.applied, Final: s.Final}
}
