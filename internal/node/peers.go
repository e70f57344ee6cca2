package node

import (
	"errors"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

// peers hands what comes from the network to the part of the node that it concerns. It implements gossip.Handler.
type peers struct {
	*Node
	server catchup.Server
}

func (p *peers) Joined(peer agreement.Peer) { p.loop.post(agreement.Joined{Peer: peer}) }

// Gossiped tells a message that the machine had no use for from one that builds on a block that it lacks.
func (p *peers) Gossiped(from agreement.Peer, m agreement.Message) gossip.Verdict {
	head := p.loop.standing.Load().Head
	ahead := func(r base.Round, prev base.Digest) bool { return r > head.Round && prev != head.Hash }
	early := len(m.Votes) > 0 && ahead(m.Votes[0].Round, m.Votes[0].Prev) ||
		len(m.Proposals) > 0 && ahead(m.Proposals[0].Round, m.Proposals[0].Prev)
	verdict := p.loop.receive(from, m, true)
	if verdict == gossip.Ignore && early {
		return gossip.Early
	}
	return verdict
}

func (p *peers) Lagging() bool { return p.Ready() != nil }

func (p *peers) Sent(from agreement.Peer, m agreement.Message) { p.loop.receive(from, m, false) }

func (p *peers) Offered(from agreement.Peer, o gossip.Offer) { p.blocks.Offered(from, o) }

func (p *peers) Serve(_ agreement.Peer, request []byte) ([]byte, error) {
	return p.server.Serve(request)
}

// Payments lets a batch travel on only if all of it entered the pool, or was there already.
// Otherwise the part that did goes out in a batch of this node's own.
func (p *peers) Payments(from agreement.Peer, raw []byte) gossip.Verdict {
	groups, err := block.DecodePayset(raw)
	if err != nil {
		p.net.Punish(from, err)
		return gossip.Reject
	}
	refusals := p.pool.Submit(groups...)
	if i := slices.IndexFunc(refusals, func(err error) bool { return errors.Is(err, pool.ErrInvalid) }); i >= 0 {
		p.net.Punish(from, refusals[i])
		return gossip.Reject
	}
	if bytes := verifiedInVain(groups, refusals); bytes > 0 {
		p.net.Futile(from, bytes)
	}
	whole := !slices.ContainsFunc(refusals, func(err error) bool { return err != nil && !errors.Is(err, pool.ErrDuplicate) })
	if len(groups) > 0 && (refusals == nil || whole && slices.Contains(refusals, nil)) {
		return gossip.Accept
	}
	for i, err := range refusals {
		if err == nil {
			p.outbox.add(groups[i], false)
		} else if errors.Is(err, pool.ErrDuplicate) {
			p.outbox.echo(groups[i])
		}
	}
	return gossip.Ignore
}

// verifiedInVain returns the size of the groups that are well signed but could not be paid, which cost their sender nothing.
func verifiedInVain(groups block.Payset, refusals []error) (bytes int) {
	for i, err := range refusals {
		if groups[i].Verified() && errors.Is(err, money.ErrRefused) && !errors.Is(err, money.ErrReplay) {
			bytes += len(groups[i].Raw)
		}
	}
	return bytes
}
