package gossip

import (
	"errors"
	"maps"
	"net/netip"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

const (
	// warningCost lets strangers cause five warnings at once, and then one a second.
	warningCost = time.Second
	// remarkCost lets them cause one remark a minute on what harms only themselves.
	remarkCost = time.Minute
	// An address may bring six peers who get dropped, and then one in five seconds.
	offenceCost, offenceCredit = 5 * time.Second, 30 * time.Second
	// One subscriber has one IPv4 address, or this much of IPv6.
	ip4Bits, ip6Bits = 32, 56
)

var errOffender = errors.New("too many peers from its address were dropped lately")

// Punish drops a peer who sent what no honest node would, and refuses it for a while.
func (n *Net) Punish(p agreement.Peer, reason error) {
	if l := n.links.get(p); l != nil {
		n.punish(l, reason)
	}
}

func (n *Net) punish(l *link, reason error) {
	if l.ctx.Err() != nil {
		return
	}
	n.counters.droppedPeers.Add(1)
	if n.links.mayWarn(l.id) {
		n.Log.Warn("dropping a peer", "peer", l.id, "reason", reason)
	}
	n.links.shun(l.id)
	n.links.offenders.charge(l.origin)
	l.cancel(reason)
}

func (n *Net) refuse(id peer.ID, reason error) {
	n.counters.refusedPeers.Add(1)
	if n.links.mayWarn(id) {
		n.Log.Warn("refusing a peer", "peer", id, "reason", reason)
	}
}

// mayWarn keeps strangers from filling the log.
func (ls *links) mayWarn(id peer.ID) bool {
	if ls.isStatic(id) {
		return true
	}
	if ls.warnings.overdraft() > 0 {
		return false
	}
	ls.warnings.charge(warningCost)
	return true
}

// mayRemark reports whether the log has room for a word on a stranger's clock or twin.
func (ls *links) mayRemark() bool {
	if ls.remarks.owed() > 0 {
		return false
	}
	ls.remarks.charge(remarkCost)
	return true
}

// offenders keeps a dropped stranger from coming straight back with a new identity and more forgeries.
type offenders struct {
	mu     sync.Mutex
	meters map[netip.Prefix]*meter
}

func originOf(address multiaddr.Multiaddr) (origin netip.Prefix) {
	raw, _ := manet.ToIP(address) // A connection always has one.
	if ip, _ := netip.AddrFromSlice(raw); ip.Unmap().Is4() {
		origin, _ = ip.Unmap().Prefix(ip4Bits)
	} else {
		origin, _ = ip.Prefix(ip6Bits)
	}
	return origin
}

func (o *offenders) charge(origin netip.Prefix) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.meters == nil {
		o.meters = map[netip.Prefix]*meter{}
	}
	maps.DeleteFunc(o.meters, func(_ netip.Prefix, m *meter) bool { return m.owed() == 0 })
	if o.meters[origin] == nil && len(o.meters) < maxShunned {
		o.meters[origin] = new(meter)
	}
	if m := o.meters[origin]; m != nil {
		m.charge(offenceCost)
	}
}

func (o *offenders) bars(origin netip.Prefix) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.meters[origin] != nil && o.meters[origin].owed() > offenceCredit
}
