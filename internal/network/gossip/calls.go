package gossip

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
)

// callStrangers knocks at a few of the nodes that peers have named and that the roll lacks. They may hold voting keys,
// and two nodes that have nothing else to show would otherwise each wait for the other to come.
func (n *Net) callStrangers() {
	named := slices.DeleteFunc(n.host.Peerstore().PeersWithAddrs(), func(id peer.ID) bool {
		return id == n.host.ID() || !errors.Is(n.links.refusal(id, network.DirOutbound), ErrStranger)
	})
	rand.Shuffle(len(named), func(i, j int) { named[i], named[j] = named[j], named[i] })
	var calls sync.WaitGroup
	for _, id := range named[:min(len(named), visitsAtOnce)] {
		calls.Go(func() {
			if n.call(id) == nil && n.mayDial(id) {
				n.visit(id, nil)
			}
		})
	}
	calls.Wait()
}

// call exchanges passes with a stranger, over a connection that stays on the porch.
func (n *Net) call(id peer.ID) error {
	n.called.Store(id, true)
	defer n.called.Delete(id)
	ctx, cancel := context.WithTimeout(network.WithForceDirectDial(n.ctx, "call"), dialTimeout)
	defer cancel()
	c, err := n.host.Network().DialPeer(ctx, id)
	if err != nil {
		return err
	}
	defer c.Close()
	return exchange(n.ctx, c, knockProtocol, n.ownPasses(), func(reply io.Reader) error {
		if _, err := readAnswer(reply); err != nil {
			return err
		}
		passes, err := readPasses(reply) // A refusal has none.
		if err == nil {
			n.Keeper.Shown(nodeOf(id), passes)
		}
		return err
	})
}

func (n *Net) isCalling(id peer.ID) bool {
	_, found := n.called.Load(id)
	return found
}
