package gossip

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	madns "github.com/multiformats/go-multiaddr-dns"
)

const (
	// lookupTimeout is beyond the patience of any system's resolver.
	lookupTimeout = time.Minute
	// An answer is this old before the name is looked up again: for a peer who is missing, or after a failure,
	retryLookupAfter = 2 * time.Second
	// and for the node's own name.
	ownNameLife = time.Minute
	// A name stands for at most maxNameAddresses, and a /dnsaddr name leads through at most maxNameDepth lookups.
	maxNameAddresses, maxNameDepth = 32, 4
	maxAnnounced                   = 32
)

// names holds the last answer for each name in the node's settings. Lookups run beside dials, so a
// slow resolver takes none of a dial's time, one name delays no other, and an outage loses nothing.
type names struct {
	mu      sync.Mutex
	answers map[string]*answer
}

type answer struct {
	addresses []multiaddr.Multiaddr
	err       error
	at        time.Time
	awaited   bool
}

// resolved returns addresses with what is known of their names filled in, and why any lookups failed.
// It never waits, but has answers that are older than life renewed.
func (n *Net) resolved(
	id peer.ID, addresses []multiaddr.Multiaddr, life time.Duration,
) (known []multiaddr.Multiaddr, err error) {
	n.names.mu.Lock()
	defer n.names.mu.Unlock()
	for _, address := range addresses {
		if !madns.Matches(address) {
			known = append(known, address)
			continue
		}
		a := n.names.answers[address.String()]
		if a == nil {
			a = new(answer)
			n.names.answers[address.String()] = a
		}
		if age := time.Since(a.at); !a.awaited && (age >= life || a.err != nil && age >= retryLookupAfter) {
			a.awaited = true
			go n.renew(address, a)
		}
		for _, found := range a.addresses {
			if bare, owner := peer.SplitAddr(found); len(bare) > 0 && (owner == "" || owner == id) {
				known = append(known, bare)
			}
		}
		err = errors.Join(err, a.err)
	}
	return known, err
}

func (n *Net) renew(address multiaddr.Multiaddr, a *answer) {
	ctx, cancel := context.WithTimeout(n.ctx, lookupTimeout)
	defer cancel()
	found, err := lookUp(ctx, address, maxNameDepth)
	n.names.mu.Lock()
	defer n.names.mu.Unlock()
	a.err, a.at, a.awaited = err, time.Now(), false
	if err == nil {
		a.addresses = found
	}
}

// lookUp fails unless it finds an address.
func lookUp(ctx context.Context, address multiaddr.Multiaddr, depth int) (all []multiaddr.Multiaddr, err error) {
	if !madns.Matches(address) {
		return []multiaddr.Multiaddr{address}, nil
	}
	if depth == 0 {
		return nil, fmt.Errorf("%s leads through too many names", address)
	}
	found, err := madns.Resolve(ctx, address)
	for _, next := range found[:min(len(found), maxNameAddresses)] {
		more, failure := lookUp(ctx, next, depth-1)
		all = append(all, more...)
		if failure != nil {
			err = failure
		}
	}
	if len(all) > 0 {
		return all[:min(len(all), maxNameAddresses)], nil
	} else if err == nil {
		err = fmt.Errorf("%s has no address", address)
	}
	return nil, err
}

// noNames is libp2p's resolver. The names that would reach it are peers', who may not have this node query for them.
type noNames struct{}

func (noNames) ResolveDNSAddr(context.Context, peer.ID, multiaddr.Multiaddr, int, int) ([]multiaddr.Multiaddr, error) {
	return nil, nil
}

func (noNames) ResolveDNSComponent(context.Context, multiaddr.Multiaddr, int) ([]multiaddr.Multiaddr, error) {
	return nil, nil
}

func parseAnnounced(texts []string) (addresses []multiaddr.Multiaddr, err error) {
	if len(texts) > maxAnnounced {
		return nil, fmt.Errorf("a node announces at most %d addresses", maxAnnounced)
	}
	for _, text := range texts {
		address, err := multiaddr.NewMultiaddr(text)
		if address, _ = peer.SplitAddr(address); err != nil || len(address) < 2 {
			return nil, fmt.Errorf("the announced address %.100q is not like /dns/node.example/tcp/4160 or "+
				"/ip4/192.0.2.1/tcp/4160", text)
		}
		addresses = append(addresses, address)
	}
	return addresses, nil
}

// announce adds to the addresses that libp2p tells peers, which it asks for every few seconds. Peers pass on no names.
func (n *Net) announce(bound []multiaddr.Multiaddr) []multiaddr.Multiaddr {
	known, err := n.resolved("", n.announced, ownNameLife)
	if n.unannounced.Swap(err != nil) != (err != nil) && err != nil && n.ctx.Err() == nil {
		n.Log.Warn("cannot look up a name in p2p.announce; will keep trying", "error", err)
	}
	return append(known, bound...)
}
