// Package feed carries an index's stream of movements to a sink: a database, or a webhook.
//
// The sink keeps its own position, with the hash of that round's block. So a feed goes on after any failure and
// from any node of the network, and never from a chain that lacks what the sink has.
package feed

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client"
)

// Position is a place in the stream of one chain. The zero value is the start.
type Position struct {
	Cursor string     `json:"cursor"`
	Round  base.Round `json:"round"`
	// Block is the hash of that round's block. It is zero if the sink has yet to take anything there.
	Block base.Digest `json:"block,omitzero"`
}

// EndsRound reports whether nothing of p's round comes after it.
func (p Position) EndsRound() bool { return p.Cursor == client.EndOfRound(p.Round) }

// Progress is how far a sink has come.
type Progress struct {
	Position
	// Movements is how many it has taken for good since it was made.
	Movements uint64 `json:"movements"`
}

// Sink is where movements go. It marks a failure that may pass with Passing.
type Sink interface {
	// Query says what the sink wants of the stream.
	Query() client.MovementQuery
	// Start reads the sink's position, and refuses one in another network.
	Start(ctx context.Context, network base.Digest) error
	// Take is given the pages after that position, in order.
	Take(ctx context.Context, page *Page) error
	// Stop follows each Start, and gives up what has not been taken for good.
	Stop()
	Progress() Progress
}

// ErrOvertaken is how Take says that the sink's position is no longer the one that it started from.
var ErrOvertaken = errors.New("another feed has moved the cursor")

// Feed says what to carry where.
type Feed struct {
	Index *client.Indexer
	Sink  Sink
	// Once ends the feed when the sink has all that the node had at the start.
	Once bool
	// Patience is how long a feed with Once bears with failures in a row, or with a node that stays behind the sink.
	Patience time.Duration
	// Log is told of starts, waits and failures, in sentences, on any goroutine.
	Log func(format string, values ...any)

	// goal is the node's last round when it first answered.
	goal        *base.Round
	isOvertaken bool
	failures    failures
}

// Run returns when ctx ends, with its cause, on a failure that will not pass, or with Once when it is done.
func (f *Feed) Run(ctx context.Context) error {
	for {
		before := f.Sink.Progress().Movements
		err := f.attempt(ctx)
		if f.Sink.Progress().Movements > before {
			f.failures = failures{}
		}
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case errors.Is(err, ErrOvertaken):
			if !f.isOvertaken {
				f.Log("Another feed has moved the cursor; going on from there.")
			}
			f.isOvertaken = true
		default:
			if err := f.backOff(ctx, err); err != nil {
				return err
			}
		}
	}
}

// attempt goes on from the sink's position until something fails.
func (f *Feed) attempt(ctx context.Context) error {
	network, last, err := f.Index.StreamEnd(ctx)
	if err != nil {
		return explain(err, Position{})
	}
	if f.goal == nil {
		f.goal = &last
	}
	defer f.Sink.Stop()
	if err := f.Sink.Start(ctx, network); err != nil {
		return err
	}
	from := f.Sink.Progress().Position
	if f.Once && f.isOvertaken && f.hasReachedGoal(from) {
		return nil
	}

	// The next page is fetched while the sink takes this one.
	var (
		fetching sync.WaitGroup
		fetchErr error
	)
	pages := make(chan *Page)
	ctx, cancel := context.WithCancel(ctx)
	defer fetching.Wait()
	defer cancel()
	fetching.Go(func() {
		defer close(pages)
		fetchErr = f.fetch(ctx, network, from, pages)
	})
	// Beside another feed, this one starts again at nearly every round.
	hasSaidSo := f.Once || f.isOvertaken && f.failures.count == 0
	for page := range pages {
		if err := f.Sink.Take(ctx, page); err != nil {
			return err
		}
		if page.End.EndsRound() {
			f.failures = failures{}
		}
		if page.End.Cursor == client.EndOfRound(page.Round) && !hasSaidSo {
			f.Log("Caught up at round %d; waiting for more.", page.Round)
			hasSaidSo = true
		}
	}
	return fetchErr
}

func (f *Feed) hasReachedGoal(p Position) bool { return p.EndsRound() && p.Round >= *f.goal }

// CheckNetwork refuses a sink that holds the movements of another network than the node's.
func CheckNetwork(sink string, its, nodes base.Digest) error {
	if its == nodes {
		return nil
	}
	return fmt.Errorf("%s is of another network: its genesis hash is %s, and the node's is %s", sink, its, nodes)
}
