package repair

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/node/follow"
)

const (
	// A scrub reads scrubRate bytes a second.
	scrubRate = 16 << 20
	// It is followed by a rest of scrubRests times its length, or of leastScrubRest.
	scrubRests     = 20
	leastScrubRest = time.Minute
	// nearRounds is how far the rebuilt store may be behind when the node stops to swap them.
	nearRounds = 64
)

// Scrubber looks after the store of a running node.
type Scrubber struct {
	Site     Site
	Ledger   *ledger.Ledger
	Net      catchup.Network
	Consents follow.Consent

	warning atomic.Pointer[string]
}

// Warning says what the last scrub has found, or is "".
func (s *Scrubber) Warning() string {
	if warning := s.warning.Load(); warning != nil {
		return *warning
	}
	return ""
}

func (s *Scrubber) warn(format string, args ...any) {
	s.warning.Store(new(fmt.Sprintf(format, args...)))
}

// Run checks the store again and again. If it finds damage, it fetches the chain anew while the node goes on.
// It then returns store.ErrDamaged, so that the node stops and Repair does the rest.
func (s *Scrubber) Run(ctx context.Context) error {
	limit := rate.NewLimiter(scrubRate, scrubRate)
	pace := func(bytes int) error { return limit.WaitN(ctx, min(bytes, scrubRate)) }
	for {
		start := time.Now()
		found := s.Ledger.Store().Scrub(ctx, pace)
		rest := max(leastScrubRest, scrubRests*time.Since(start))
		switch {
		case ctx.Err() != nil || s.Ledger.Store().Err() != nil:
			return nil //nolint:nilerr // The node is stopping, and whatever made it knows why.
		case found == nil:
			s.forgetDamage()
		case !errors.Is(found, store.ErrDamaged):
			s.Site.Log.Warn("the store could not be checked for damage, and will be again", "error", found)
		case s.rebuildBeside(ctx, found):
			return found
		}
		select {
		case <-time.After(rest):
		case <-ctx.Done():
			return nil
		}
	}
}

// forgetDamage follows a scrub that found none. A damaged file may have been pruned or replaced since the last.
func (s *Scrubber) forgetDamage() {
	s.warning.Store(nil)
	for _, unfinished := range []string{s.Site.folder().Successor().Path, s.Site.Dir.RebuiltChain()} {
		if err := s.Site.Store.FS.RemoveAll(unfinished); err != nil {
			s.Site.Log.Warn("an unfinished repair still takes space", "error", err)
		}
	}
}

// rebuildBeside reports whether a second store has nearly caught up with the node.
func (s *Scrubber) rebuildBeside(ctx context.Context, damage error) bool {
	s.Site.Log.Error("the store is damaged, and is being fetched again from peers", "error", damage)
	s.warn("The %v. This node goes on, and is fetching the chain again from its peers.", damage)
	b := &rebuild{
		net:      s.Net,
		genesis:  s.Ledger.Genesis(),
		engine:   s.Site.Settings.Engine(),
		consents: s.Consents,
		log:      s.Site.Log,
	}
	for {
		to := GoalOf(s.Ledger)
		if err := s.Site.withSuccessor(func(next *store.Store) error { return b.run(ctx, next, to) }); err != nil {
			s.warn("The %v, and %v. This node stops if it has to read there: %s", damage, err, Advice)
			return false
		}
		if s.Ledger.Final().Round() <= to.Round+nearRounds {
			return true
		}
	}
}
