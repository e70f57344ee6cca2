package outbox

import (
	"errors"
	"slices"

	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/ledger/eval"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

// FromPeer takes a gossiped batch. That travels on only if all of it entered the pool, or was there already.
// Otherwise the part that did goes out in a batch of this node's own.
func (o *Outbox) FromPeer(from agreement.Peer, raw []byte) gossip.Verdict {
	net := o.config.Net
	groups, err := block.DecodePayset(raw)
	if err != nil {
		net.Punish(from, err)
		return gossip.Reject
	}
	refusals := o.config.Pool.Submit(groups...)
	if i := slices.IndexFunc(refusals, func(err error) bool { return errors.Is(err, pool.ErrInvalid) }); i >= 0 {
		net.Punish(from, refusals[i])
		return gossip.Reject
	}
	if bytes := verifiedInVain(groups, refusals); bytes > 0 {
		net.Futile(from, bytes)
	}
	staysOut := func(err error) bool { return err != nil && !errors.Is(err, pool.ErrDuplicate) }
	whole := !slices.ContainsFunc(refusals, staysOut)
	if len(groups) > 0 && (refusals == nil || whole && slices.Contains(refusals, nil)) {
		return gossip.Accept
	}
	for i, err := range refusals {
		if err == nil {
			o.passOn(groups[i])
		} else if errors.Is(err, pool.ErrDuplicate) {
			o.echo(groups[i])
		}
	}
	return gossip.Ignore
}

func (o *Outbox) passOn(g *txn.Group) {
	o.mu.Lock()
	o.queue = append(o.queue, g)
	o.mu.Unlock()
	signal(o.wake)
}

// verifiedInVain returns the size of the groups that are well signed but could not be paid.
// They cost their sender nothing.
func verifiedInVain(groups block.Payset, refusals []error) (bytes int) {
	for i, err := range refusals {
		if groups[i].Verified() && errors.Is(err, books.ErrRefused) && !errors.Is(err, eval.ErrReplay) {
			bytes += len(groups[i].Raw)
		}
	}
	return bytes
}
