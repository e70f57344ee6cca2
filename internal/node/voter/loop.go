package voter

import (
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/keyring"
	"github.com/allot-ledger/allot/internal/consensus/replica"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/governance"
	"github.com/allot-ledger/allot/internal/ledger/pace"
	"github.com/allot-ledger/allot/internal/node/lotteries"
)

// loop runs the replica. Its fields belong to its goroutine.
type loop struct {
	*shared
	replica *replica.Replica
	keys    *keyring.Ring
	origin  time.Time
	// postdated is the latest date of a final block that was too far ahead to tell when it was made.
	postdated base.Timestamp

	head   *block.Tip
	agenda *governance.Agenda // Of the parameters that the machine has.
	// poolGoal is the head that the pool has been sent to, until it is there.
	poolGoal *ledger.State
	pending  bool        // The machine knows that transactions wait.
	gather   pace.Rounds // While it waits, the machine is not told.
	check    check
	checking sync.WaitGroup
	gossiped *gossiped // The message being handled, if gossipsub waits for a verdict on it.
}

// resume starts a machine after the ledger's last final block.
func (l *loop) resume() error {
	final := l.Ledger.Final()
	for _, k := range l.keys.Keys() {
		if err := k.Restarted(final.Agenda().Resumes()); err != nil {
			return err
		}
	}
	l.agenda = final.Agenda()
	l.gather.BlockBytes = int(l.agenda.Params.BlockBytes)
	l.moveHead(final.Tip())
	c := agreement.Config{
		Params:   l.agenda.Params,
		Ledger:   lotteries.New(l.Ledger, l.Engine),
		Observer: l.Activity,
		Flaws:    l.Flaws,
	}
	started, err := replica.Start(c, time.Since(l.origin), l.head, l.Ledger.Store().Journal(), l.keys, l)
	if err != nil {
		return err
	}
	l.replica = started
	l.publishStanding()
	return nil
}

func (l *loop) run() {
	defer l.checking.Wait()
	deadline, tending := time.NewTimer(0), time.NewTicker(tendInterval)
	defer deadline.Stop()
	defer tending.Stop()
	for l.ctx.Err() == nil {
		arrivals := l.Pool.Ready()
		if l.pending || l.poolGoal != nil || l.gathering() > 0 {
			arrivals = nil
		}
		select {
		case job := <-l.jobs:
			job(l)
		case <-deadline.C:
			// What is queued arrived in time, and only this node's slowness would make it late.
			for range len(l.jobs) {
				(<-l.jobs)(l)
			}
			l.handle(agreement.Tick{})
		case <-tending.C:
			_ = l.changeKeys(l.tendKeys) // If it fails, the node is stopping.
		case <-l.Pool.Moved():
		case <-arrivals:
		case <-l.ctx.Done():
		}
		l.retime()
		deadline.Reset(l.followPool())
	}
}

// handle drops the event while there are two ledgers, so that the node neither votes nor confirms.
func (l *loop) handle(e agreement.Event) {
	if l.ctx.Err() != nil || l.Disputed() {
		return
	}
	if err := l.replica.Handle(time.Since(l.origin), e); err != nil {
		l.Fail(err)
	}
	l.prefetch()
	l.publishStanding()
}

func (l *loop) publishStanding() {
	l.standing.Store(&Standing{Status: l.replica.Status(), Applied: l.head})
}

// retime tells the machine of any parameters that a final block has changed.
func (l *loop) retime() {
	if l.Disputed() { // The machine would not hear of it.
		return
	}
	before := l.agenda
	l.agenda = l.Ledger.Final().Agenda()
	if l.agenda != before && l.agenda.Params != before.Params {
		l.gather.BlockBytes = int(l.agenda.Params.BlockBytes)
		l.handle(agreement.Retimed{Params: l.agenda.Params})
	}
}

// moveHead sends the pool after the machine.
func (l *loop) moveHead(head *block.Tip) {
	l.head, l.pending = head, false
	if state := l.Ledger.State(head.Hash); state != nil {
		l.poolGoal = state
		l.Pool.MoveTo(state)
	}
}

// followPool tells the machine what has become of the pool, and returns how long the loop may sleep.
func (l *loop) followPool() time.Duration {
	if l.poolHasArrived() {
		l.handle(agreement.Tick{}) // A proposal may have waited for it.
	}
	gathering := l.gathering()
	hasWork := l.Pool.Front().Len > 0 || l.head.Round < l.agenda.Hurry
	if !l.pending && l.poolGoal == nil && gathering <= 0 && hasWork {
		l.pending = true
		l.handle(agreement.Pending{})
	}
	if l.Disputed() {
		return agreement.Never
	}
	wait := l.replica.Deadline() - time.Since(l.origin)
	if gathering > 0 {
		wait = min(wait, gathering)
	}
	return wait
}

// poolHasArrived is true once for each head that the pool is seen to have reached.
func (l *loop) poolHasArrived() bool {
	if l.poolGoal == nil || l.Pool.Front().Head != l.poolGoal {
		return false
	}
	if b := l.poolGoal.Block(); b != nil {
		l.gather.Ended(time.Now(), b.Payset.Len(), l.Pool.Verifying())
	}
	l.poolGoal = nil
	return true
}

// gathering returns how much longer the waiting transactions should wait for others.
func (l *loop) gathering() time.Duration {
	if !l.gather.Waiting() {
		return 0
	}
	return l.gather.Left(time.Now(), l.Outbox.LastFromClient(), l.Pool.Front().Load)
}
