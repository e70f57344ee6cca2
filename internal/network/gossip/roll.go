package gossip

import (
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/allot-ledger/allot/internal/chain/member"
)

// seekAfter is how long a node is behind and alone before it asks a barred static peer for blocks.
const seekAfter = 3 * time.Second

// Roll says who belongs to a permissioned network. It never changes: the Doorkeeper makes another.
type Roll struct {
	// Admitted are the members' nodes, which need not be in the settings.
	Admitted map[member.NodeID]bool
	// Barred are refused even if they are in the settings. None of them is Admitted.
	Barred map[member.NodeID]bool
	// Open lets in others too.
	Open bool
}

// Doorkeeper knows the members of a permissioned network. Its methods are called concurrently.
type Doorkeeper interface {
	// Roll does not wait. Once it has changed, the Doorkeeper calls Net.ApplyRoll.
	Roll() *Roll
	// Passes returns this node's own.
	Passes() []member.Pass
	// Shown takes a peer's passes, and returns once the Roll counts those that are valid.
	Shown(member.NodeID, []member.Pass)
	// Acquaintances returns where members' nodes were last reached, as Net.Acquaintances gave it.
	Acquaintances() map[member.NodeID][]string
}

// The reasons for which a roll keeps a peer out.
var (
	ErrStranger = errors.New("no member vouches for it")
	ErrBarred   = errors.New("its member has been removed, or has withdrawn it")
)

// nodeOf returns zero for a peer with another type of key, which no roll has.
func nodeOf(id peer.ID) member.NodeID {
	node, _ := member.Unwrap([]byte(id))
	return node
}

func peerOf(node member.NodeID) peer.ID { return peer.ID(node.Wrapped()) }

func (ls *links) isVouched(id peer.ID) bool {
	return ls.keeper != nil && ls.keeper.Roll().Admitted[nodeOf(id)]
}

func (ls *links) isBarred(id peer.ID) bool {
	return ls.keeper != nil && ls.keeper.Roll().Barred[nodeOf(id)]
}

// exclusion returns why the roll keeps a peer out, or nil.
func (ls *links) exclusion(id peer.ID) error {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	return ls.exclusionLocked(id)
}

func (ls *links) exclusionLocked(id peer.ID) error {
	if ls.keeper == nil {
		return nil
	}
	switch roll, node := ls.keeper.Roll(), nodeOf(id); {
	case roll.Barred[node] && (!ls.seeking || !ls.static[id]):
		return ErrBarred
	case roll.Admitted[node] || ls.static[id] || ls.allowed[id] || roll.Open:
		return nil
	}
	return ErrStranger
}

func isExclusion(err error) bool { return errors.Is(err, ErrStranger) || errors.Is(err, ErrBarred) }

// ApplyRoll disconnects the peers whose standing has changed. From its return on they are sent nothing new.
func (n *Net) ApplyRoll() {
	ls := n.links
	ls.mu.Lock()
	defer ls.mu.Unlock()
	for id, l := range ls.byID {
		if err := ls.exclusionLocked(id); err != nil {
			l.cancel(err)
		} else if l.mute != ls.isBarred(id) {
			l.cancel(errors.New("the roll of members has changed"))
		}
	}
}

// mayUse reports whether a stream with a peer may have a protocol.
func (ls *links) mayUse(id peer.ID, p protocol.ID, direction network.Direction) bool {
	switch {
	case p == knockProtocol:
		return true
	case ls.exclusion(id) != nil:
		return false
	case ls.isBarred(id):
		return p == linkProtocol || p == cardProtocol || p == requestProtocol && direction == network.DirOutbound
	}
	return true
}

// rollResources holds every stream to the roll, also those of libp2p's own services and of any protocol yet to come.
type rollResources struct {
	network.ResourceManager
	links *links
}

func (r rollResources) OpenStream(id peer.ID, direction network.Direction) (network.StreamManagementScope, error) {
	scope, err := r.ResourceManager.OpenStream(id, direction)
	if err != nil {
		return nil, err
	}
	return rollScope{scope, func(p protocol.ID) bool { return r.links.mayUse(id, p, direction) }}, nil
}

type rollScope struct {
	network.StreamManagementScope
	mayUse func(protocol.ID) bool
}

func (s rollScope) SetProtocol(p protocol.ID) error {
	if !s.mayUse(p) {
		return errors.New("the peer is not admitted")
	}
	return s.StreamManagementScope.SetProtocol(p)
}

// seek lets a node that is behind and alone take blocks from barred static peers, over mute links. Its roll is old,
// and the blocks that admit them again may be the very ones that it lacks.
func (n *Net) seek() {
	for content := time.Now(); sleep(n.ctx, redialInterval); {
		if n.hasCompany() || !n.links.barsStatic() || !n.handler.Lagging() {
			content = time.Now()
		}
		n.links.mu.Lock()
		n.links.seeking = time.Since(content) >= seekAfter
		n.links.mu.Unlock()
		n.ApplyRoll()
	}
}

func (ls *links) barsStatic() bool {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	return ls.countStaticLocked() < len(ls.static)
}
