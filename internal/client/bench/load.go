package bench

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client"
)

// busyPause is how long a closed loop leaves a busy node alone. An open loop does not pause.
const busyPause = 20 * time.Millisecond

var errStalled = errors.New("no confirmation")

// load is one spell of sending.
type load struct {
	*Config
	// source makes a request that is valid after a round, or reports that there are no more.
	source func(base.Round) (request, bool)
	start  time.Time
	// window holds a token for each request that is not final. It is nil in an open loop.
	window  chan struct{}
	tickets atomic.Int64
	tip     atomic.Uint64

	mu      sync.Mutex
	pending map[string]inFlight
	sending bool
	tally   tally
}

type inFlight struct {
	since    time.Time
	payments int
}

// apply sends until the time is up or the source is dry, and waits for what the nodes took.
func apply(parent context.Context, c *Config, source func(base.Round) (request, bool)) (*Result, error) {
	followed := c.Nodes[len(c.Nodes)-1]
	params, err := followed.Params(parent)
	if err != nil {
		return nil, err
	}
	l := &load{Config: c, source: source, start: time.Now(), pending: map[string]inFlight{}, sending: true}
	l.tip.Store(uint64(params.LastRound))
	if c.Rate == 0 {
		l.window = make(chan struct{}, c.Window/c.Group)
	}
	ctx, end := context.WithCancelCause(parent)
	defer end(nil)
	sendCtx, cancel := context.WithTimeout(ctx, c.Duration)
	defer cancel()
	var senders, others sync.WaitGroup
	for range c.Connections {
		senders.Go(func() {
			if err := l.send(ctx, sendCtx.Done()); err != nil {
				end(err)
			}
		})
	}
	others.Go(func() { end(l.follow(ctx, followed)) })
	others.Go(func() { end(l.watch(ctx)) })
	senders.Wait()
	l.mu.Lock()
	l.sending, l.tally.sending = false, time.Since(l.start)
	if len(l.pending) == 0 {
		end(nil)
	}
	l.mu.Unlock()
	others.Wait()
	if err := context.Cause(ctx); parent.Err() != nil ||
		!errors.Is(err, context.Canceled) && !errors.Is(err, errStalled) {
		return nil, err
	}
	return l.tally.result(c), nil
}

// send is one connection's loop.
func (l *load) send(ctx context.Context, timeUp <-chan struct{}) error {
	var r request
	for {
		ticket := l.tickets.Add(1) - 1
		since, ok := l.turn(ticket, timeUp)
		if !ok {
			return nil
		}
		// A request that met a busy node is offered again, which saves signing another.
		if tip := base.Round(l.tip.Load()); r.lastValid <= tip+1 {
			if r, ok = l.source(tip); !ok {
				l.release()
				return nil
			}
		}
		if l.Rate == 0 {
			since = time.Now()
		}
		// It is listed first, as its block may arrive before the node's answer does.
		l.mu.Lock()
		l.pending[r.id] = inFlight{since, r.payments}
		l.tally.offered += r.payments
		l.mu.Unlock()
		err := l.Nodes[ticket%int64(len(l.Nodes))].Send(ctx, r.raw)
		switch {
		case err == nil:
			r = request{}
		case client.IsBusy(err):
			l.turnedAway(r)
		default:
			return fmt.Errorf("sending payment %s: %w", r.id, err)
		}
	}
}

// turn waits until a ticket may be sent. In an open loop it returns the time at which that was
// due, so that a node that keeps the sender waiting cannot hide the delay.
func (l *load) turn(ticket int64, timeUp <-chan struct{}) (due time.Time, ok bool) {
	var ready <-chan time.Time
	if l.Rate > 0 {
		offset := time.Duration(float64(ticket) * float64(l.Group) / l.Rate * float64(time.Second))
		due = l.start.Add(offset)
		if offset >= l.Duration {
			<-timeUp
		}
		ready = time.After(time.Until(due))
	}
	select {
	case <-timeUp:
		return due, false
	default:
	}
	select {
	case <-timeUp:
		return due, false
	case <-ready:
	case l.window <- struct{}{}:
	}
	return due, true
}

func (l *load) release() {
	if l.window != nil {
		<-l.window
	}
}

func (l *load) turnedAway(r request) {
	l.mu.Lock()
	_, listed := l.pending[r.id]
	delete(l.pending, r.id)
	l.tally.busyRequests++
	l.tally.busyPayments += r.payments
	l.mu.Unlock()
	if listed && l.window != nil {
		l.release()
		time.Sleep(busyPause)
	}
}

// follow reads each final block until nothing is left to wait for.
func (l *load) follow(ctx context.Context, node Node) error {
	for read := base.Round(l.tip.Load()); ; {
		tip, err := node.WaitAfter(ctx, read)
		if err != nil {
			return err
		}
		final := time.Now()
		l.tip.Store(uint64(tip))
		for ; read < tip; read++ {
			ids, err := node.BlockTxIDs(ctx, read+1)
			if err != nil {
				return err
			}
			if l.confirm(read+1, ids, final) {
				return nil
			}
		}
	}
}

// confirm counts a block, and reports whether the load is over.
func (l *load) confirm(round base.Round, ids []string, final time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	ours := 0
	for _, id := range ids {
		if sent, ok := l.pending[id]; ok {
			delete(l.pending, id)
			l.release()
			ours += sent.payments
			l.tally.latency.add(final.Sub(sent.since), sent.payments)
		}
	}
	l.tally.addBlock(round, len(ids), ours, final.Sub(l.start))
	return !l.sending && len(l.pending) == 0
}

// watch gives up once payments have waited out the patience without any becoming final.
func (l *load) watch(ctx context.Context) error {
	ticker := time.NewTicker(max(l.Patience/10, time.Millisecond))
	defer ticker.Stop()
	for moved, confirmed, busy := l.start, 0, 0; ; {
		select {
		case <-ctx.Done():
			return nil
		case now := <-ticker.C:
			l.mu.Lock()
			if l.tally.confirmed > confirmed || len(l.pending) == 0 && l.tally.busyRequests == busy {
				moved = now
			}
			confirmed, busy = l.tally.confirmed, l.tally.busyRequests
			l.mu.Unlock()
			if now.Sub(moved) >= l.Patience {
				return errStalled
			}
		}
	}
}
