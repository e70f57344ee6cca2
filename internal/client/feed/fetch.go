package feed

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/api"
)

// wait is how long the index may hold a request while there is nothing new. A sink learns of empty rounds so late.
const wait = 2 * time.Second

// Page is a part of the stream.
type Page struct {
	api.MovementPage
	// End is the position after it.
	End Position
}

// After returns the position after one of the page's movements.
func (p *Page) After(m *api.Movement) (Position, error) {
	i, found := slices.BinarySearchFunc(p.Blocks, m.Round, func(b api.BlockName, r base.Round) int {
		return cmp.Compare(b.Round, r)
	})
	if !found {
		return Position{}, fmt.Errorf("the index did not name the block of round %d", m.Round)
	}
	return Position{Cursor: m.Cursor, Round: m.Round, Block: p.Blocks[i].Hash}, nil
}

// fetch sends the pages after a position until something fails, or with Once up to the goal.
func (f *Feed) fetch(ctx context.Context, network base.Digest, at Position, pages chan<- *Page) error {
	q := f.Sink.Query()
	var behind lag
	for {
		q.After, q.AfterBlock = at.Cursor, at.Block
		reply, err := f.Index.Movements(ctx, q)
		if err != nil {
			return explain(err, at)
		}
		if !bytes.Equal(reply.GenesisHash, network[:]) {
			return errors.New("the index's address has come to lead to another network")
		}
		if !f.Once {
			q.Wait = wait
		}
		if reply.Round < at.Round {
			if f.Once && at.Block.IsZero() {
				return nil // The sink wants nothing of the rounds so far.
			}
			if err := f.bearWith(&behind, reply.Round, at.Round); err != nil {
				return err
			}
			q.Wait = wait
			continue
		}
		if len(reply.Blocks) == 0 || reply.Next == "" {
			return errors.New("the index did not say where its page of movements ends")
		}
		last := reply.Blocks[len(reply.Blocks)-1]
		at, behind = Position{Cursor: reply.Next, Round: last.Round, Block: last.Hash}, lag{}
		select {
		case pages <- &Page{MovementPage: reply, End: at}:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		if f.Once && f.hasReachedGoal(at) {
			return nil
		}
	}
}

// lag is where a node that is behind the sink stands, and since when.
type lag struct {
	round base.Round
	since time.Time
}

// bearWith fails if a feed with Once has waited long enough for a node that does not move.
func (f *Feed) bearWith(l *lag, nodes, sinks base.Round) error {
	if l.since.IsZero() {
		f.Log("The node is at round %d, and the feed at round %d: waiting for the node.", nodes, sinks)
	}
	if l.since.IsZero() || nodes != l.round {
		*l = lag{round: nodes, since: time.Now()}
	}
	if f.Once && time.Since(l.since) >= f.Patience {
		return fmt.Errorf("the node stays at round %d, and the feed is at round %d: the node is behind, or its chain "+
			"went back", nodes, sinks)
	}
	return nil
}
