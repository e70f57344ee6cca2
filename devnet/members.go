package devnet

import (
	"fmt"
	"slices"

	"github.com/allot-ledger/allot/internal/node"
	"github.com/allot-ledger/allot/internal/node/config"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// member is one node, running or not.
type member struct {
	dir      config.Dir
	settings config.Config
	running  *node.Node
}

func (m *member) stop() error {
	running := m.running
	m.running = nil
	if running == nil {
		return nil
	}
	return running.Close()
}

// launch binds free ports for the peers and then writes them down, so that `allot node` can run any member alone.
func (n *Network) launch() error {
	if n.config.Dev {
		return n.launchDev()
	}
	var peers []string
	for i := range n.members {
		m := &n.members[i]
		if err := n.configure(i); err != nil {
			return err
		}
		if err := n.open(i); err != nil {
			return err
		}
		m.settings.API.Listen, m.settings.P2P.Listen = m.running.APIAddress(), m.running.Listening()
		if m.settings.Index.Listen = m.running.IndexAddress(); m.settings.Index.Listen != "" {
			n.Indexer = web.URLOf(m.settings.Index.Listen)
		}
		peers = append(peers, m.running.Listening()[0]+"/p2p/"+m.running.PeerID())
		n.Nodes = append(n.Nodes, Node{API: m.running.APIURL(), Dir: string(m.dir)})
	}
	n.Explorer = n.members[0].running.ExplorerURL()
	for i := range n.members {
		m := &n.members[i]
		m.settings.P2P.Peers = slices.Delete(slices.Clone(peers), i, i+1)
		if err := m.dir.Save(m.settings); err != nil {
			return err
		}
	}
	for i, m := range n.members {
		if err := n.start(i, m.settings.P2P.Peers); err != nil {
			return err
		}
	}
	return nil
}

// configure keeps a member's own settings, but for its addresses.
func (n *Network) configure(i int) (err error) {
	m := &n.members[i]
	if m.settings, err = m.dir.Load(); err != nil {
		return err
	}
	m.settings.API.Listen, m.settings.Index.Listen = n.config.apiAddress(i), ""
	if i == 0 {
		m.settings.Index.Listen = n.config.indexAddress()
	}
	m.settings.P2P.Listen, m.settings.P2P.Peers = []string{"/ip4/127.0.0.1/tcp/0"}, nil
	return nil
}

func (n *Network) open(i int) (err error) {
	m := &n.members[i]
	if m.running, err = node.OpenAmong(len(n.members), m.dir, m.settings, n.config.Log.With("node", i)); err != nil {
		return err
	}
	return m.running.TrustCopiedKeys()
}

func (n *Network) start(i int, morePeers []string) error {
	running := n.members[i].running
	go func() {
		<-running.Done()
		if err := running.Err(); err != nil {
			n.fail(fmt.Errorf("node %d: %w", i, err))
		}
	}()
	return running.Start(morePeers...)
}

// StopNode stops node i and frees its folder and ports. It does nothing if the node is stopped.
func (n *Network) StopNode(i int) error {
	if n.dev != nil {
		return errOneNode
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.members[i].stop()
}

// StartNode starts node i again on the same ports. It does nothing if the node is running.
func (n *Network) StartNode(i int) error {
	if n.dev != nil {
		return errOneNode
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.members[i].running != nil {
		return nil
	}
	if err := n.open(i); err != nil {
		return err
	}
	return n.start(i, nil)
}
