package door

import (
	"cmp"
	"maps"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/member"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/books"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

// party is someone who is or was a member, after a final block.
type party struct {
	books.Membership
	isMember bool
	// keys are all with which they vote, will vote or stand by.
	keys []*genesis.Keys
}

// holds reports whether a proof is by one of their keys.
func (p party) holds(shown proof) bool {
	return slices.ContainsFunc(p.keys, func(k *genesis.Keys) bool { return shown.isBy(k.Selection) })
}

// parties are by account.
type parties map[base.Address]party

func partyOf(final *ledger.State, voters ledger.Stakes, address base.Address) (party, error) {
	account, err := final.Account(address)
	p := party{isMember: account.Member}
	p.keys = []*genesis.Keys{account.Keys, account.Registered(), account.StandbyKeys()}
	if v, votes := voters.Voter(address); votes {
		p.keys = append(p.keys, &v.Keys)
	}
	p.keys = slices.DeleteFunc(p.keys, func(k *genesis.Keys) bool { return k == nil })
	return p, err
}

// readParties returns those on the roll, those who vote, and the others that are named.
func readParties(final *ledger.State, voters ledger.Stakes, others []base.Address) (parties, error) {
	roll, err := final.Roll()
	if err != nil {
		return nil, err
	}
	addresses := slices.AppendSeq(slices.Clone(others), maps.Keys(roll))
	for v := range voters.All() {
		addresses = append(addresses, v.Address)
	}
	all := parties{}
	for _, address := range addresses {
		if _, done := all[address]; done {
			continue
		}
		p, err := partyOf(final, voters, address)
		if err != nil {
			return nil, err
		}
		p.Membership = roll[address]
		all[address] = p
	}
	return all, nil
}

// claim is a reason to let a node in or to keep it out. Of several about one node, the greatest holds.
type claim uint8

const (
	// dormant is a pass of a member who has no keys at present.
	dormant claim = iota + 1
	// former is a node that was withdrawn, or whose member was removed.
	former
	// needed is a pass of a removed member whose votes the network cannot do without.
	needed
	// proven is a pass by a member's key. It outweighs former: whoever has the key could take another ID anyway,
	// and a voter who withdrew their own node could stall the network beyond the reach of any order.
	proven
	vouched
)

// verdict is the claim that holds, and whose it is.
type verdict struct {
	claim
	account base.Address
}

// judge weighs all that is known of each node. The leavers are those who are removed and still needed.
func judge(all parties, proofs []proof, leavers []base.Address) map[member.NodeID]verdict {
	verdicts := map[member.NodeID]verdict{}
	weigh := func(node member.NodeID, c claim, account base.Address) {
		held := verdicts[node]
		if cmp.Or(cmp.Compare(c, held.claim), held.account.Compare(account)) > 0 {
			verdicts[node] = verdict{c, account}
		}
	}
	for address, p := range all {
		for _, node := range p.Former {
			weigh(node, former, address)
		}
		for _, node := range p.Nodes {
			weigh(node, vouched, address)
		}
	}
	for _, shown := range proofs {
		p := all[shown.Account]
		isLive := p.holds(shown)
		switch {
		case p.isMember && isLive:
			weigh(shown.Node, proven, shown.Account)
		case p.isMember && len(p.keys) == 0:
			weigh(shown.Node, dormant, shown.Account)
		case p.isMember: // Its key has been replaced.
		case isLive && slices.Contains(leavers, shown.Account):
			weigh(shown.Node, needed, shown.Account)
		default:
			weigh(shown.Node, former, shown.Account)
		}
	}
	return verdicts
}

func rollOf(verdicts map[member.NodeID]verdict, isOpen bool) *gossip.Roll {
	roll := &gossip.Roll{Admitted: map[member.NodeID]bool{}, Barred: map[member.NodeID]bool{}, Open: isOpen}
	for node, v := range verdicts {
		if v.claim == former {
			roll.Barred[node] = true
		} else {
			roll.Admitted[node] = true
		}
	}
	return roll
}
