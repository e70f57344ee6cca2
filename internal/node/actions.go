package node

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
	if l.options.Watch != nil {
		l.options.Watch(action)
	}
	switch a := action.(type) {
	case agreement.Relay:
		l.relay(a)
	case agreement.Send:
		l.net.Send(a.To, agreement.Self, a.Message)
	case agreement.Spread:
		if offer, ok := l.blocks.OfferOf(a.Header.Hash()); ok {
			l.net.Offer(offer)
		}
	case agreement.Check:
		l.startCheck(a)
	case agreement.Ask:
		l.syncer.Ask(l.ctx, a)
		l.suspects.add(a.Peer)
		l.restarts.strangers.add(a.Peer)
	case agreement.Head:
		l.head, l.poolBehind, l.pending = a.Tip, true, false
		l.blocks.Forget(a.Tip.Round.Back(1))
	case agreement.Commit:
		select {
		case l.commits <- a:
		case <-l.ctx.Done():
		}
	case agreement.Reject:
		if a.Peer == agreement.Self {
			l.log.Error("this node's journal holds something invalid", "error", a.Reason)
		}
		l.net.Punish(a.Peer, a.Reason)
	case agreement.Halt:
		l.halt(a)
	}
}

// relay lets gossipsub forward what it is waiting on. It has already marked anything else as seen, or never had it.
func (l *loop) relay(a agreement.Relay) {
	switch g := l.gossiped; {
	case a.From != agreement.Self && g != nil && slices.Equal(g.Votes, a.Votes) && slices.Equal(g.Proposals, a.Proposals):
		g.verdict = gossip.Accept
	case l.isRoutine(a.Message):
		l.net.Flood(a.From, a.Message)
	case a.From == agreement.Self:
		l.net.Publish(a.Message)
	default:
		l.net.Send(agreement.Everyone, a.From, a.Message)
	}
}

// isRoutine reports whether a message belongs to a round that goes well. Later steps, and all of
// Protocol 1, rely on every honest node soon seeing whatever one has seen.
func (l *loop) isRoutine(m agreement.Message) bool {
	return l.params.Protocol != genesis.Protocol1 &&
		!slices.ContainsFunc(m.Votes, func(v *block.Vote) bool { return v.Step > 4 && v.Step != base.StepFinal })
}

// Assemble implements replica.Host.
func (l *loop) Assemble(parent *block.Tip, h *block.Header) {
	l.rebase()
	var payset block.Payset
	if state := l.ledger.State(parent.Hash); state != nil {
		draft := state.Draft()
		payset, h.Version, h.Checkpoint = l.pool.Payset(state), min(draft.Version, rules.Latest), draft.Checkpoint
	}
	l.outbox.hurry()
	now := time.Now()
	l.gather.Proposed(now)
	own := block.New(*h, payset)
	h.Time, h.PaysetRoot = max(parent.Time, base.TimestampOf(now)), own.RootOfPayset()
	own.Header = *h
	l.blocks.Put(own)
}

// commitBlocks writes final blocks while the loop goes on with the next round.
func (l *loop) commitBlocks() error {
	for {
		select {
		case c := <-l.commits:
			if err := l.checkTrust(c.Round, c.Hash); err != nil {
				return err
			}
			if err := l.ledger.Commit(c.Hash, c.Certificate); err != nil {
				return err
			}
			now, state := time.Now(), l.ledger.Final()
			payments := state.Block().Payset.Len()
			l.lastCommit.Store(&now)
			l.activity.Confirmed(c.Round, payments)
			l.metrics.Committed(payments, c.IsEmpty())
			l.outbox.confirmed(state, now)
			l.log.Debug("final", "round", c.Round, "hash", c.Hash, "payments", payments, "empty", c.IsEmpty())
			if err := state.CheckKnown(); err != nil {
				return err
			}
		case <-l.ctx.Done():
			return nil
		}
	}
}
