package pool

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/apps"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// A call that fails pays no fee, and it runs under the lock that payments need. So groups with programs come to
// that lock through two turnstiles, one at a time through each, and a turnstile rests after a failure. The light
// one takes ordinary calls, which so never queue behind heavy ones.
const (
	// lightWork is what each member of a group may do at the light turnstile.
	lightWork avm.Work = 2500
	// restFactor is how many times as long as a failure took its turnstile rests.
	restFactor = 3
	// maxLightWaiting and maxHeavyWaiting bound the callers at each turnstile.
	maxLightWaiting, maxHeavyWaiting = 4096, 32
	// maxTurnstileWait is how long each of them waits.
	maxTurnstileWait = 10 * time.Second
)

var errGrown = fmt.Errorf("%w: its programs now do more work than the pool has room for; send it again", ErrFull)

type turnstile struct {
	turn    chan struct{}
	waiting atomic.Int32
	limit   int32
}

func newTurnstile(limit int32) *turnstile {
	return &turnstile{turn: make(chan struct{}, 1), limit: limit}
}

// pass runs try in its turn. try returns the time that it wasted.
func (t *turnstile) pass(try func() (wasted time.Duration, err error)) error {
	defer t.waiting.Add(-1)
	if t.waiting.Add(1) > t.limit {
		return ErrFull
	}
	select {
	case t.turn <- struct{}{}:
	case <-time.After(maxTurnstileWait):
		return ErrFull
	}
	wasted, err := try()
	if wasted > 0 {
		time.AfterFunc(restFactor*wasted, func() { <-t.turn })
	} else {
		<-t.turn
	}
	return err
}

// admitPrograms is admit for one group with programs. It reports whether it failed at the heavy turnstile.
func (p *Pool) admitPrograms(g *txn.Group, checked *ledger.State, mayBeHeavy bool) (failedHeavily bool, err error) {
	try := func(limit avm.Work) func() (time.Duration, error) {
		return func() (time.Duration, error) {
			p.lock()
			defer p.mu.Unlock()
			start := time.Now()
			work, err := p.admitOne(g, sharedRound(checked, p.head), limit)
			p.announce()
			if err != nil && work > 0 {
				return time.Since(start), err
			}
			return 0, err
		}
	}
	err = p.light.pass(try(lightWork * avm.Work(g.Len())))
	switch {
	case !errors.Is(err, avm.ErrTooMuchWork):
		return false, err
	case !mayBeHeavy:
		return false, ErrFull
	}
	err = p.heavy.pass(try(apps.MaxGroupWork))
	return err != nil, err
}

// addWithin adds a group, if the pending ones then still fit in one block's work. That bounds every later Rebase.
func (p *Pool) addWithin(g *txn.Group, after base.Round, limit avm.Work) (avm.Work, error) {
	if !g.HasPrograms() {
		return 0, p.next.AddAfter(g, after)
	}
	room := apps.BlockWork(&p.head.Agenda().Params) - p.next.Work()
	work, err := p.next.AddWithin(g, after, min(limit, room))
	switch {
	case err == nil:
		p.work[g] = work
	case room < limit && errors.Is(err, avm.ErrTooMuchWork):
		err = ErrFull
	}
	return work, err
}

// allowance is the work that a second evaluation of many groups may do beyond what they did the first time.
// Without it, calls that were cheap when they entered could all turn costly, and fail.
type allowance avm.Work

// add runs a group within what it did before and what is left of the allowance.
func (a *allowance) add(before avm.Work, add func(limit avm.Work) (avm.Work, error)) error {
	work, err := add(before + avm.Work(max(*a, 0)))
	*a -= allowance(max(0, work-before))
	if errors.Is(err, avm.ErrTooMuchWork) {
		return errGrown
	}
	return err
}
