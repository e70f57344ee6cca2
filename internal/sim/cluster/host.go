package cluster

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/client"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node"
	"github.com/allot-ledger/allot/internal/node/config"
)

const peerPort, apiPort = 4160, 4001

// smallSizes make a short chain use every kind of file.
var smallSizes = store.Sizes{LargeBlock: 1500, BlockFile: 16 << 10, RecentAccounts: 4 << 10, MemTable: 256 << 10}

// host is a machine with a node's folder on it.
type host struct {
	*cluster
	name     string
	ip       netip.Addr
	identity sig.Seed
	peerID   string
	dir      config.Dir
	villain  *villain // Nil if it is honest.

	// These belong to whoever has claimed the host.
	claimed  atomic.Bool
	settings config.Config
	memory   *vfs.MemFS
	skew     base.Skew // Of its clock, from its next boot on.
	astray   bool      // Its operator has chosen a ledger of their own, so no client follows it.
	// hasLatestCopy is set while its operator knows that the keys which its node holds back have missed nothing.
	hasLatestCopy bool
	// mayLackKeys is set from the loss of its keys or its disk until the network is mended.
	mayLackKeys bool
	// rotten is the file in which a bit flipped last.
	rotten string

	// books belong to the client who follows its life.
	books books

	running atomic.Pointer[life] // Nil while it is down.
	// Its clients have been told of all rounds from since to confirmed.
	since, confirmed atomic.Uint64
	jumped           atomic.Bool // It may have installed a snapshot since its last life.
}

// life is a host's time from one boot to the next power cut or shutdown.
type life struct {
	*host
	plug   *plug
	disk   *disk
	log    *slog.Logger
	node   *node.Node
	net    *gossip.Net
	client *client.Node
	peers  sync.Map // From agreement.Peer to *host.
	head   atomic.Pointer[block.Tip]
	repair *repairWatch // Nil unless its store may be damaged.

	ctx      context.Context // Ends with the life.
	cancel   context.CancelFunc
	watchers sync.WaitGroup

	cutPower func() // At most once.
	remains  *vfs.MemFS
}

// powerOn returns a life whose node is not open yet. Its power cut keeps none, some or all of what was not synced.
func (h *host) powerOn(random *rand.Rand) *life {
	l := &life{host: h, plug: &plug{cables: h.cables, ip: h.ip}}
	l.ctx, l.cancel = context.WithCancel(h.ctx)
	l.log = slog.New(&logReader{h.diary.handler(h.name), l})
	loss := vfs.CrashCloneCfg{UnsyncedDataPercent: pick(random, 0, 0, 50, 100), RNG: branch(random)}
	l.cutPower = sync.OnceFunc(func() {
		l.plug.pulled.Store(true) // First, so that nobody hears of what the disk then lacks.
		l.remains = l.disk.memory.CrashClone(loss)
		l.cancel()
	})
	l.disk = newDisk(h.memory, l.cutPower)
	return l
}

func (l *life) options() node.Options {
	return node.Options{
		Disk: l.disk, Sizes: smallSizes, Flaws: l.Flaws, Skew: l.skew, Watch: l.watch, Scrub: true,
		Listen: func(string, string) (net.Listener, error) { return l.plug.listen(apiPort), nil },
		Network: func(c gossip.Config, h gossip.Handler) (_ *gossip.Net, err error) {
			c.Transport = l.plug.transport()
			l.peers.Clear() // After a repair the node has a new network, which numbers its peers anew.
			l.net, err = gossip.New(c, &mailbox{h, l})
			return l.net, err
		},
	}
}

// boot starts the host's node, after prepare unless that is nil.
func (h *host) boot(random *rand.Rand, prepare func(*node.Node) error) {
	l := h.powerOn(random)
	if err := l.start(prepare); err != nil {
		h.fail(fmt.Errorf("%s does not start: %w", h.name, err))
		return
	}
	if h.villain == nil && !h.astray {
		l.watchers.Go(l.follow)
	}
	l.watchers.Go(func() {
		select {
		case <-l.node.Done():
			l.complain(fmt.Errorf("it stopped by itself: %w", l.node.Err()))
		case <-l.ctx.Done():
		}
	})
	h.running.Store(l)
}

// connect gives the life a client of its API.
func (l *life) connect() error {
	token, err := l.dir.AdminToken()
	if err != nil {
		return err
	}
	address := netip.AddrPortFrom(l.ip, apiPort)
	if l.client, err = client.NewNode(address.String(), token); err != nil {
		return err
	}
	l.client.DialWith(func(ctx context.Context, _, _ string) (net.Conn, error) { return l.plug.dial(ctx, address) })
	return nil
}

func (l *life) start(prepare func(*node.Node) error) error {
	err := l.connect()
	if err != nil {
		return err
	}
	if l.node, err = l.options().Open(l.dir, l.settings, l.log); err != nil {
		return err
	}
	l.landed(l.node)
	if prepare != nil {
		err = prepare(l.node)
	}
	if err == nil {
		err = l.node.Start()
	}
	if err != nil {
		return errors.Join(err, l.node.Close())
	}
	return nil
}

// shutDown ends the host's life, if it is up.
// After a power cut the node still closes, but on a disk that is thrown away.
func (h *host) shutDown() {
	l := h.running.Swap(nil)
	if l == nil {
		return
	}
	l.cancel()
	l.watchers.Wait()
	l.client.Close()
	if err := l.node.Close(); err != nil && h.villain == nil && !l.plug.pulled.Load() {
		h.fail(fmt.Errorf("%s closes with an error: %w", h.name, err))
	}
	l.end()
}

// vanish cuts the power of hosts at one moment.
func vanish(hosts ...*host) {
	for _, l := range lives(hosts) {
		l.cutPower()
	}
	for _, h := range hosts {
		h.shutDown()
	}
}

// reunite mends all cables, and boots the members that are down.
func (c *cluster) reunite(random *rand.Rand) {
	c.cables.move(mainland, c.hosts...)
	c.bootAll(random, c.members)
}

func (c *cluster) bootAll(random *rand.Rand, hosts []*host) {
	for _, h := range hosts {
		if h.running.Load() == nil && c.ctx.Err() == nil {
			h.boot(random, nil)
		}
	}
}

// end leaves the host with what its disk has kept.
func (l *life) end() {
	l.cancel()
	if l.plug.pulled.Load() {
		l.cutPower() // It returns when the first call has.
		l.memory = l.remains
		l.count(func(r *Report) { r.PowerCuts++ })
	}
}

// complain fails the run over what an honest node did while it had power.
func (l *life) complain(err error) {
	if l.villain == nil && l.ctx.Err() == nil && !l.plug.pulled.Load() {
		l.fail(fmt.Errorf("%s: %w", l.name, err))
	}
}

// watch sees what the node's agreement decides.
func (l *life) watch(action agreement.Action) {
	if l.plug.pulled.Load() {
		return
	}
	switch a := action.(type) {
	case agreement.Head:
		l.head.Store(a.Tip)
		l.history.sawHead(a.Tip)
	case agreement.Commit:
		if a.Certificate.Step().IsOvertime() && l.history.firstOvertime(a.Round) {
			l.count(func(r *Report) { r.Overtimes++ })
		}
	case agreement.Reject:
		if peer := l.peer(a.Peer); peer == nil || peer.villain == nil {
			l.complain(fmt.Errorf("it blames an honest host: %w", a.Reason))
		}
	case agreement.Relay:
		if l.villain != nil && a.From == agreement.Self {
			l.villain.equivocate(l, a.Message)
		} else if l.villain == nil && !l.Flaws.NoGates { // Without gates, the harm is to reach the clients.
			l.checkVotes(a.Message)
		}
	}
}

func (l *life) peer(p agreement.Peer) *host {
	known, _ := l.peers.Load(p)
	h, _ := known.(*host)
	return h
}

// headRound returns the round of the last block that the node has applied, final or not.
func (l *life) headRound() base.Round {
	if head := l.head.Load(); head != nil {
		return head.Round
	}
	return 0
}
