package algod

import (
	"container/list"
	"context"
	"errors"
	"net/http"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/serve/web"
)

// MaxLongPolls leaves half the connections to other requests.
const MaxLongPolls = web.MaxConnections / 2

var errDisplaced = errors.New("a newer wait took its place")

// longPolls bounds the waits for a block. At the limit it is the oldest that ends, so that waits
// for far rounds cannot crowd out a payer's short one.
type longPolls struct {
	limit int

	mu      sync.Mutex
	cancels list.List // Of context.CancelCauseFunc.
}

// join returns the context of one wait. The caller calls leave afterwards.
func (p *longPolls) join(request context.Context, longest time.Duration) (ctx context.Context, leave func()) {
	ctx, cancel := context.WithCancelCause(request)
	timer := time.AfterFunc(longest, func() { cancel(context.DeadlineExceeded) })
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.cancels.Len() == p.limit {
		p.cancels.Remove(p.cancels.Front()).(context.CancelCauseFunc)(errDisplaced)
	}
	place := p.cancels.PushBack(cancel)
	return ctx, func() {
		timer.Stop()
		cancel(nil)
		p.mu.Lock()
		defer p.mu.Unlock()
		p.cancels.Remove(place)
	}
}

func (a *service) statusAfter(w http.ResponseWriter, r *http.Request) error {
	round, err := web.PathRound(r)
	if err != nil {
		return err
	}
	if a.Ledger.Final().Round() > round {
		return a.status(w, r)
	}
	ctx, leave := a.longPolls.join(r.Context(), web.LongestWait)
	defer leave()
	switch err := a.Ledger.Wait(ctx, round); {
	case err == nil, errors.Is(context.Cause(ctx), context.DeadlineExceeded):
		return a.status(w, r)
	case errors.Is(context.Cause(ctx), errDisplaced):
		return web.Errorf(http.StatusServiceUnavailable,
			"the node is busy with its limit of %d waits for a block; try again", a.longPolls.limit)
	}
	return web.ErrStopping
}
