package pool

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/money"
)

// A call that fails pays no fee, and it runs under the lock that payments and the voting loop need. So groups with
// programs come to that lock through two lanes, one at a time in each, and a lane rests after a failure. The light
// lane takes ordinary calls, which so never queue behind heavy ones.
const (
	// lightWork is what each member of a group may do in the light lane.
	lightWork avm.Work = 2500
	// restFactor is how many times as long as a failure took its lane rests.
	restFactor = 3
	// maxLightWaiting and maxHeavyWaiting bound the callers in each lane.
	maxLightWaiting, maxHeavyWaiting = 4096, 32
)

var errGrown = fmt.Errorf("%w: its programs now do more work than the pool has room for; send it again", ErrFull)

type lane struct {
	turn    chan struct{}
	waiting atomic.Int32
	limit   int32
}

func newLane(limit int32) *lane { return &lane{turn: make(chan struct{}, 1), limit: limit} }

// pass runs try in its turn. try returns the time that it wasted.
func (l *lane) pass(try func() (wasted time.Duration, err error)) error {
	defer l.waiting.Add(-1)
	if l.waiting.Add(1) > l.limit {
		return ErrFull
	}
	l.turn <- struct{}{}
	wasted, err := try()
	if wasted > 0 {
		time.AfterFunc(restFactor*wasted, func() { <-l.turn })
	} else {
		<-l.turn
	}
	return err
}

// admitPrograms is admit for one group with programs. It reports whether it failed in the heavy lane.
func (p *Pool) admitPrograms(g *txn.Group, checked *ledger.State, mayBeHeavy bool) (failedHeavily bool, err error) {
	try := func(limit avm.Work) func() (time.Duration, error) {
		return func() (time.Duration, error) {
			p.mu.Lock()
			defer p.mu.Unlock()
			start := time.Now()
			work, err := p.admitOne(g, sharedRound(checked, p.head), limit)
			p.known.trim(p.head.Round(), p.isPending)
			if err != nil && work > 0 {
				return time.Since(start), err
			}
			return 0, err
		}
	}
	switch err = p.light.pass(try(lightWork * avm.Work(g.Len()))); {
	case !errors.Is(err, avm.ErrTooMuchWork):
		return false, err
	case !mayBeHeavy:
		return false, ErrFull
	}
	err = p.heavy.pass(try(money.MaxGroupWork))
	return err != nil, err
}

// addWithin adds a group, if the pending ones then still fit in one block's work. That bounds every later Rebase.
func (p *Pool) addWithin(g *txn.Group, after base.Round, limit avm.Work) (avm.Work, error) {
	if !g.HasPrograms() {
		return 0, p.next.AddAfter(g, after)
	}
	room := p.head.Agenda().BlockWork() - p.next.Work()
	work, err := p.next.AddWithin(g, after, min(limit, room))
	switch {
	case err == nil:
		p.work[g] = work
	case room < limit && errors.Is(err, avm.ErrTooMuchWork):
		err = ErrFull
	}
	return work, err
}

// Load is Bytes, or more if the pending work is nearer its limit: the bytes that would leave clients as little room.
func (p *Pool) Load() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.work) == 0 || p.next == nil {
		return p.bytes
	}
	return max(p.bytes, int(avm.Work(p.room()/2)*p.next.Work()/p.head.Agenda().BlockWork()))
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
