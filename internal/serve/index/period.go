package index

import (
	"errors"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/ledger/store"
)

// period holds the parameters that bound a block's time. Either may be nil.
type period struct{ after, before *time.Time }

func (p *parser) period() period {
	return period{after: optional(p, "after-time", parseTime), before: optional(p, "before-time", parseTime)}
}

// has goes by whole seconds, which are all that replies show.
func (p period) has(t base.Timestamp) bool {
	shown := t.Time().Truncate(time.Second)
	return (p.after == nil || shown.After(*p.after)) && (p.before == nil || shown.Before(*p.before))
}

// startsAfter reports whether p leaves out every block up to a time.
func (p period) startsAfter(t base.Timestamp) bool { return !period{after: p.after}.has(t) }

// endsBefore reports whether p leaves out every block from a time on.
func (p period) endsBefore(t base.Timestamp) bool { return !period{before: p.before}.has(t) }

// during returns those of some final rounds that are in a period. One whose block is gone counts as before it.
func (x *Index) during(p period, all rounds) (_ rounds, err error) {
	within := all
	if p.after != nil {
		within.first, err = x.firstRound(all, func(t base.Timestamp) bool { return !p.startsAfter(t) })
	}
	if p.before != nil && err == nil {
		var end base.Round
		if end, err = x.firstRound(all, p.endsBefore); end == 0 {
			return rounds{first: 1}, err
		}
		within.last = min(all.last, end-1)
	}
	return within, err
}

// firstRound returns the first of some final rounds whose time is late enough, or else the one after them.
// It halves them, since no block is earlier than the one before.
func (x *Index) firstRound(among rounds, isLate func(base.Timestamp) bool) (base.Round, error) {
	low, high := among.first, among.last+1
	for low < high {
		middle := low + (high-low)/2
		header, err := x.store.Header(middle)
		switch {
		case err != nil && !errors.Is(err, store.ErrPruned):
			return 0, err
		case err == nil && isLate(header.Time):
			high = middle
		default:
			low = middle + 1
		}
	}
	return low, nil
}
