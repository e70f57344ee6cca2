package door

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/network/gossip"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// view is the outcome of one review. It never changes.
type view struct {
	parties           parties
	verdicts          map[member.NodeID]verdict
	roll              *gossip.Roll
	addresses         map[member.NodeID][]string
	leavers, outdated []base.Address

	// given are the authority's names, and names has the genesis's too.
	given map[base.Address]string
	names func() map[base.Address]string
}

// name shares the last view's names if it can, since a genesis can be large.
func (v *view) name(first health.Names, last *view) {
	given := map[base.Address]string{}
	for address, p := range v.parties {
		if p.Name != "" {
			given[address] = p.Name
		}
	}
	v.given = given
	if last != nil && maps.Equal(given, last.given) {
		v.names = last.names
		return
	}
	v.names = sync.OnceValue(func() map[base.Address]string {
		all := maps.Clone(first.All())
		maps.Copy(all, given)
		return all
	})
}

// Names returns those of the genesis, and those that the authority has given by the time of each use.
func (k *Keeper) Names() health.Names {
	return health.Names{All: func() map[base.Address]string { return k.view.Load().names() }}
}

// Describe adds the members to a status, and their names to its peers.
func (k *Keeper) Describe(s *health.Status) {
	v := k.view.Load()
	names := health.Names{All: v.names}
	owner := func(id string) (o health.Owner) {
		node, _ := member.ParseNodeID(id) // No roll has a peer with another type of key.
		o.Member = v.verdicts[node].account
		o.Name = names.Of(o.Member)
		return o
	}
	for i := range s.Connected {
		s.Connected[i].Owner = owner(s.Connected[i].Peer)
	}
	slices.SortStableFunc(s.Connected, func(a, b health.Neighbour) int { return cmp.Compare(a.Label(), b.Label()) })
	for i := range s.TurnedAway {
		s.TurnedAway[i].Owner = owner(s.TurnedAway[i].Peer)
	}
	s.Members = v.members(names)
	s.OpenToReaders = v.roll.Open
	if v.roll.Open {
		s.Warnings = append(s.Warnings, health.OpenWarning(names.Labels(v.outdated)))
	}
	if own := v.verdicts[k.self]; own.claim == proven && slices.Contains(v.parties[own.account].Former, k.self) {
		s.Warnings = append(s.Warnings, health.FormerWarning)
	}
	if len(v.leavers) > 0 && s.Admission == "" {
		s.Warnings = append(s.Warnings, health.LeaversWarning(names.Labels(v.leavers)))
	}
}

func (v *view) members(names health.Names) (members []health.Member) {
	byKey := map[base.Address][]member.NodeID{}
	for _, node := range slices.SortedFunc(maps.Keys(v.verdicts), member.NodeID.Compare) {
		if held := v.verdicts[node]; held.claim == proven || held.claim == dormant {
			byKey[held.account] = append(byKey[held.account], node)
		}
	}
	for address, p := range v.parties {
		if p.isMember {
			members = append(members, health.Member{
				Address: address, Name: names.Of(address),
				Nodes: append([]member.NodeID{}, p.Nodes...), KeyHolders: byKey[address],
			})
		}
	}
	slices.SortFunc(members, func(a, b health.Member) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), a.Address.Compare(b.Address))
	})
	return members[:min(len(members), health.MaxVoters)]
}
