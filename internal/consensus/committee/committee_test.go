package committee_test

import (
	"encoding/binary"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/committee"
	"github.com/allot-ledger/allot/internal/crypto/ephemeral"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/sortition"
)

var (
	params  = genesis.LAN(genesis.Protocol2)
	network = base.Digest{1}
	tip     = block.GenesisTip(network, 0, rules.Latest)
)

// voters are accounts of equal stake. They share one selection key, which costs a verifier the same.
type voters struct {
	count     int
	selection *sig.VRFKey
	masters   []sig.PublicKey
}

func (v *voters) Total() sortition.Stake { return sortition.Stake(v.count) }

func (v *voters) Lookup(who base.Address) (sortition.Stake, genesis.Keys) {
	if i := int(binary.BigEndian.Uint32(who[:])); i < len(v.masters) {
		return 1, genesis.Keys{Vote: v.masters[i], Selection: v.selection.Public()}
	}
	return 0, genesis.Keys{}
}

func (v *voters) lottery(network base.Digest, seed block.Seed) *committee.Lottery {
	return committee.NewNetwork(params, network, sig.Fastest).Lottery(v, seed)
}

// vote has the first n of count voters vote for the empty block in each step.
func vote(count, n int, steps ...base.Step) (*voters, [][]*block.Vote) {
	v, votes := &voters{count: count, selection: sig.NewVRFKey(sig.Seed{1})}, make([][]*block.Vote, len(steps))
	lottery := v.lottery(network, tip.Seed)
	for i := range n {
		var who base.Address
		binary.BigEndian.PutUint32(who[:], uint32(i))
		master := sig.RandomSeed()
		v.masters = append(v.masters, sig.NewKey(master).Public())
		for j, step := range steps {
			one := &block.Vote{Ballot: block.Ballot{Slot: base.Slot{Round: 1, Step: step}, Prev: tip.Hash, Bit: 1}, Voter: who}
			one.Credential, _ = lottery.Draw(who, v.selection, one.Slot)
			one.Signature = ephemeral.SignWithMaster(master, network, one.Slot, one.Message(network))
			votes[j] = append(votes[j], one)
		}
	}
	return v, votes
}

func TestAVoteCountsOnlyAsItWasCast(t *testing.T) {
	v, votes := vote(40, 40, 5, 6)
	lottery := v.lottery(network, tip.Seed)
	for name, spoil := range map[string]func(*block.Vote){
		"value":      func(x *block.Vote) { x.Value[0]++ },
		"bit":        func(x *block.Vote) { x.Bit = 0 },
		"branch":     func(x *block.Vote) { x.Prev[0]++ },
		"step":       func(x *block.Vote) { x.Step, x.Credential = 6, votes[1][33].Credential },
		"credential": func(x *block.Vote) { x.Credential = votes[0][0].Credential },
		"voter":      func(x *block.Vote) { x.Voter[0]++ },
	} {
		list, bad := append([]*block.Vote(nil), votes[0]...), *votes[0][33]
		spoil(&bad)
		list[33] = &bad
		for i, seat := range lottery.CheckVotes(list) {
			if want := map[bool]sortition.Weight{false: 100}[i == 33]; seat.Weight != want {
				t.Errorf("with another %s in vote 33, vote %d weighs %d", name, i, seat.Weight)
			}
		}
	}
	for name, other := range map[string]*committee.Lottery{"seed": v.lottery(network, block.Seed{9}), "network": v.lottery(base.Digest{2}, tip.Seed)} {
		if other.CheckVotes(votes[0][:1])[0].Weight != 0 {
			t.Errorf("a vote counts under another %s", name)
		}
	}
}

// BenchmarkFullCommittee checks one step's certificate when 4,000 voters have one copy each. A good
// round has four such steps. "new" voters have not been heard before, as when there are millions;
// the key certificates of "known" ones are cached.
func BenchmarkFullCommittee(b *testing.B) {
	v, votes := vote(int(params.Committee), int(params.Threshold), 5)
	certified := &block.Certified{Header: tip.Empty(), Certificate: votes[0]}
	for _, known := range []bool{false, true} {
		b.Run(map[bool]string{false: "new", true: "known"}[known], func(b *testing.B) {
			lottery := v.lottery(network, tip.Seed)
			lottery.CheckVotes(votes[0])
			for b.Loop() {
				if !known {
					lottery = v.lottery(network, tip.Seed)
				}
				if _, err := agreement.Verify(params, lottery, tip, certified); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(len(certified.Append(nil))), "certificate-bytes")
		})
	}
}
