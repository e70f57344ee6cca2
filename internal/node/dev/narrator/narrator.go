// Package narrator tells a developer's terminal of each transaction that their node confirms or refuses.
package narrator

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/avm"
	"github.com/allot-ledger/allot/internal/ledger/locate"
	"github.com/allot-ledger/allot/internal/serve/index"
	"github.com/allot-ledger/allot/internal/serve/specs"
)

const (
	// maxWaiting bounds the groups that a slow terminal has yet to show. Any more are only counted.
	maxWaiting = 1024
	// closeWait is how long the terminal gets to show them when the node stops.
	closeWait = time.Second
)

// Narrator never keeps its callers waiting for the terminal. A nil one says nothing.
type Narrator struct {
	names   map[base.Address]string
	waiting chan func() string // Nil ends it.
	missed  atomic.Int64
	// simulated is the last simulation that failed.
	simulated atomic.Pointer[string]
	done      chan struct{}
}

// Start returns nil if out is. Accounts go by their names, where they have any.
func Start(out io.Writer, names map[base.Address]string) *Narrator {
	if out == nil {
		return nil
	}
	n := &Narrator{names: names, waiting: make(chan func() string, maxWaiting), done: make(chan struct{})}
	go n.write(out)
	return n
}

func (n *Narrator) write(out io.Writer) {
	defer close(n.done)
	for finish := range n.waiting {
		var text string
		if finish != nil {
			text = finish()
		}
		if len(n.waiting) == 0 && n.missed.Load() > 0 {
			text += fmt.Sprintf("The terminal was too slow, so %d more groups are not shown.\n", n.missed.Swap(0))
		}
		if text != "" {
			_, _ = io.WriteString(out, text) // There is nowhere to report a failure.
		}
		if finish == nil {
			return
		}
	}
}

func (n *Narrator) say(finish func() string) {
	select {
	case n.waiting <- finish:
	default:
		n.missed.Add(1)
	}
}

// Close waits a little for the terminal to show what is left.
func (n *Narrator) Close() {
	if n == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), closeWait)
	defer cancel()
	select {
	case n.waiting <- nil:
	case <-ctx.Done():
	}
	select {
	case <-n.done:
	case <-ctx.Done():
	}
}

// Confirmed tells of the transactions of the last final block, which follows parent.
func (n *Narrator) Confirmed(shelf specs.Shelf, parent *ledger.State) {
	if n == nil {
		return
	}
	round := parent.Round() + 1
	heading := fmt.Sprint("round ", round)
	s := n.newStory(shelf, shelf.Ledger.Final(), parent)
	_, entries, err := index.ReadBlock(shelf.Ledger, round)
	if err != nil {
		s.add(heading, 0, "its block cannot be read: "+shown(err.Error(), maxReasonLetters))
	}
	for _, e := range entries {
		s.tell(heading, 0, avm.Txn{Signed: e.Txn, Effects: avm.Effects(e.Applied)})
	}
	n.say(s.text)
}

// Refused tells why a group was, or would be in a simulation. The group is nil if it was malformed.
func (n *Narrator) Refused(shelf specs.Shelf, g *txn.Group, isSimulated bool, cause error) {
	if n == nil || isSimulated && (isMeasuring(cause) || n.repeats(g, cause)) {
		return
	}
	heading := "refused"
	if isSimulated {
		heading = "would fail"
	}
	s := n.newStory(shelf, shelf.Ledger.Final())
	if g == nil {
		s.add(heading, 0, "what is no group of transactions")
	} else {
		for i := range g.Entries {
			s.tell(heading, 0, avm.Txn{Signed: g.Txn(i)})
		}
	}
	reason, failure := shown(cause.Error(), maxReasonLetters), innermost(cause)
	n.say(func() string {
		if failure != nil && failure.App != 0 {
			s.explain(failure)
		}
		s.add("", 1, reason)
		return s.text()
	})
}

// Unread tells of a group whose state a fork could not read. It asks the ledger nothing, which would try again.
func (n *Narrator) Unread(g *txn.Group, cause error) {
	if n == nil {
		return
	}
	s := n.newStory(specs.Shelf{})
	s.add("not tried", 0, g.Entries[0].ID.String())
	s.add("", 1, shown(cause.Error(), maxReasonLetters))
	n.say(s.text)
}

// isMeasuring reports whether a simulation lacks only what clients find by trying: a call's fee or its budget.
// Such a call goes on to succeed, and one that is sent without them is told of then.
func isMeasuring(cause error) bool {
	f := innermost(cause)
	if f == nil {
		return false
	}
	text := f.Err.Error()
	return strings.Contains(text, "fee too small") || strings.Contains(text, "dynamic cost budget exceeded")
}

// repeats reports whether the last simulation failed in the same way, as one does that is run again for its trace.
func (n *Narrator) repeats(g *txn.Group, cause error) bool {
	if g == nil {
		return false
	}
	this := g.ID().String() + cause.Error()
	last := n.simulated.Swap(&this)
	return last != nil && *last == this
}

// innermost returns the failure of the program that failed first, or nil if no program did.
func innermost(err error) (first *avm.Failure) {
	for {
		f, found := errors.AsType[*avm.Failure](err)
		if !found {
			return first
		}
		first, err = f, f.Err
	}
}

// explain adds what a contract's file says of a failure. That takes assembling its source, but no ledger.
func (s *story) explain(f *avm.Failure) {
	contract := s.shelf.ForProgram(f.App, f.Program())
	if contract == nil {
		return
	}
	place := locate.Approval(contract, nil, f.Program()).At(f.PC)
	if place.Message != "" {
		s.add("", 1, fmt.Sprintf("%s says: %s", appText(f.App, contract), place.Message))
	}
	if place.Source != "" {
		s.add("", 1, fmt.Sprintf("at %s  %s", place.Source, place.SourceText))
	}
}
