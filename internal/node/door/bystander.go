package door

import (
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/node/config"
)

// Bystander keeps the door of a node that has no ledger while it fetches one. It goes by what the node last knew.
type Bystander struct {
	roll      gossip.Roll
	addresses map[member.NodeID][]string
}

// OpenBystander reads the node's memory.
func OpenBystander(dir config.Dir, network base.Digest) (*Bystander, error) {
	m, _, err := loadMemory(dir.PeersFile(), network)
	if err != nil {
		return nil, err
	}
	b := &Bystander{addresses: m.addresses()}
	b.roll = gossip.Roll{Admitted: map[member.NodeID]bool{}, Barred: map[member.NodeID]bool{}}
	for _, node := range m.Barred {
		b.roll.Barred[node] = true
	}
	for node := range b.addresses {
		b.roll.Admitted[node] = !b.roll.Barred[node]
	}
	return b, nil
}

// Roll implements gossip.Doorkeeper.
func (b *Bystander) Roll() *gossip.Roll { return &b.roll }

// Passes implements gossip.Doorkeeper. The voting keys stay shut, and peers remember the passes that they have seen.
func (b *Bystander) Passes() []member.Pass { return nil }

// Shown implements gossip.Doorkeeper. Without a ledger, no pass can be checked.
func (b *Bystander) Shown(member.NodeID, []member.Pass) {}

// Acquaintances implements gossip.Doorkeeper.
func (b *Bystander) Acquaintances() map[member.NodeID][]string { return b.addresses }
