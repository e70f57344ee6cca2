package voter

import (
	"slices"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

// Do implements replica.Host.
func (l *loop) Do(action agreement.Action) {
	if l.Watch != nil {
		l.Watch(action)
	}
	switch a := action.(type) {
	case agreement.Relay:
		l.relay(a)
	case agreement.Send:
		l.Net.Send(a.To, agreement.Self, a.Message)
	case agreement.Spread:
		if offer, ok := l.Blocks.OfferOf(a.Header.Hash()); ok {
			l.Net.Offer(offer)
		}
	case agreement.Check:
		l.startCheck(a)
	case agreement.Ask:
		l.Ask(a)
	case agreement.Head:
		l.moveHead(a.Tip)
		l.Blocks.Forget(a.Tip.Round.Back(1))
	case agreement.Commit:
		select {
		case l.commits <- a:
		case <-l.ctx.Done():
		}
	case agreement.Reject:
		if a.Peer == agreement.Self {
			l.Log.Error("this node's journal holds something invalid", "error", a.Reason)
		}
		l.Net.Punish(a.Peer, a.Reason)
	case agreement.Halt:
		l.Halt(a)
	}
}

// relay lets gossipsub forward what it is waiting on. It has already marked anything else as seen, or never had it.
func (l *loop) relay(a agreement.Relay) {
	g := l.gossiped
	isAwaited := g != nil && slices.Equal(g.Votes, a.Votes) && slices.Equal(g.Proposals, a.Proposals)
	switch {
	case a.From != agreement.Self && isAwaited:
		g.verdict = gossip.Accept
	case l.isRoutine(a.Message):
		l.Net.Flood(a.From, a.Message)
	case a.From == agreement.Self:
		l.Net.Publish(a.Message)
	default:
		l.Net.Send(agreement.Everyone, a.From, a.Message)
	}
}

// isRoutine reports whether a message belongs to a round that goes well. Later steps, and all of
// Protocol 1, rely on every honest node soon seeing whatever one has seen.
func (l *loop) isRoutine(m agreement.Message) bool {
	return l.Ledger.Genesis().Params.Protocol != genesis.Protocol1 &&
		!slices.ContainsFunc(m.Votes, func(v *block.Vote) bool { return v.Step > 4 && v.Step != base.StepFinal })
}

// CanAssemble implements replica.Host. A proposal waits for the pool to reach its parent.
func (l *loop) CanAssemble(*block.Tip) bool {
	l.poolHasArrived()
	return l.poolGoal == nil
}

// Assemble implements replica.Host.
func (l *loop) Assemble(parent *block.Tip, h *block.Header) {
	h.Time = max(parent.Time, base.TimestampOf(l.Skew.Now()))
	state, front := l.Ledger.State(parent.Hash), l.Pool.Front()
	if state != nil {
		draft := state.Draft()
		h.Version, h.Checkpoint = min(draft.Version, rules.Latest), draft.Checkpoint
	}
	l.Outbox.Hurry()
	l.gather.Proposed(time.Now())
	own := block.New(*h, nil)
	if state != nil && front.Head == state {
		own = front.Propose(*h)
	}
	*h = own.Header
	l.Blocks.Put(own)
}
