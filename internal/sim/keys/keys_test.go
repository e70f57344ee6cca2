package keys

import (
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/sortition"
)

// equalStake gives one unit to each of so many users.
type equalStake User

func (n equalStake) Total() sortition.Stake { return sortition.Stake(n) }

func (n equalStake) Rotated(User) bool { return false }

func (n equalStake) Stake(u User) sortition.Stake {
	if u < User(n) {
		return 1
	}
	return 0
}

var config = agreement.Config{Params: genesis.WAN(genesis.Protocol2)}

func TestModelsAgreeOnWhatCanBeSigned(t *testing.T) {
	parent := block.GenesisTip(base.Digest{1}, 0, rules.Latest)
	ballot := block.Ballot{Slot: base.Slot{Round: 1, Step: 3}, Prev: parent.Hash, Value: base.Digest{7}}
	for name, model := range map[string]Model{"ideal": Ideal{&config, 1}, "real": NewReal(config.Params, parent.Prev)} {
		disk := must(model.NewDisk(Span{0, 1}, func() error { return nil }))
		ring, lottery := must(disk.Open()), model.Lottery(1, parent.Seed, equalStake(2))
		p, _, err := ring.Propose(lottery, parent, func(*block.Header) {})
		if err != nil || lottery.CheckProposal(parent.Seed, p).Weight == 0 {
			t.Fatalf("%s: a true proposal fails: %v", name, err)
		}
		p.Time++
		if lottery.CheckProposal(parent.Seed, p).Weight != 0 {
			t.Errorf("%s: an altered proposal passes", name)
		}

		votes, seats, err := ring.Sign(lottery, ballot)
		if err != nil || seats[0] != lottery.Draw(0, 3) || lottery.CheckVotes(votes)[0] != seats[0] || seats[0].Weight != 2000 {
			t.Fatalf("%s: seats %v, %v", name, seats, err)
		}
		altered, stolen := *votes[0], *votes[0]
		altered.Value[0], stolen.Voter = 8, User(1).Address()
		otherBranch := model.Lottery(1, block.Seed{9}, equalStake(2))
		if lottery.CheckVotes([]*block.Vote{&altered})[0].Weight+lottery.CheckVotes([]*block.Vote{&stolen})[0].Weight+otherBranch.CheckVotes(votes)[0].Weight != 0 {
			t.Errorf("%s: a forged vote passes", name)
		}

		if err := ring.Erase(base.Slot{Round: 1, Step: 3}); err != nil {
			t.Fatal(err)
		}
		thief := disk.Copy(0)
		if v, _ := thief.Vote(lottery, altered.Ballot); v != nil {
			t.Errorf("%s: an erased key signs", name)
		}
		for ballot := altered.Ballot; ballot.Value[0] < 10; ballot.Value[0]++ {
			ballot.Step = 4
			if v, seat := thief.Vote(lottery, ballot); v == nil || lottery.CheckVotes([]*block.Vote{v})[0] != seat {
				t.Errorf("%s: a stolen key cannot sign a later step twice", name)
			}
		}
	}
}

func TestIdealCommitteesHaveTheExpectedSize(t *testing.T) {
	const users, steps = 100_000, 10
	lottery := Ideal{&config, 1}.Lottery(1, block.Seed{}, equalStake(users))
	var weight, repeats sortition.Weight
	for u := range User(users) {
		var before sortition.Weight
		for step := range base.Step(steps) {
			now := lottery.Draw(u, 2+step).Weight
			weight, repeats, before = weight+now, repeats+now*before, now
		}
	}
	// Each user sits with odds 0.04, and in two steps running with 0.04². The margins are four deviations.
	if weight < 40_000-800 || weight > 40_000+800 || repeats < 1440-160 || repeats > 1440+160 {
		t.Errorf("weight %d in %d steps, %d repeats", weight, steps, repeats)
	}
}

// rotated is a table in which all have registered their spare keys.
type rotated struct{ equalStake }

func (rotated) Rotated(User) bool { return true }

func TestOnlyTheRegisteredKeyVotes(t *testing.T) {
	ballot := block.Ballot{Slot: base.Slot{Round: 1, Step: 3}, Value: base.Digest{7}}
	power := func() error { return nil }
	for name, model := range map[string]Model{"ideal": Ideal{&config, 1}, "real": NewReal(config.Params, base.Digest{1})} {
		disks := []Disk{must(model.NewDisk(Span{0, 1}, power)), must(model.NewDisk(Span{}, power, Span{0, 1}))}
		lotteries := []Lottery{model.Lottery(1, block.Seed{}, equalStake(2)), model.Lottery(1, block.Seed{}, rotated{2})}
		for i, disk := range disks {
			ring, own, other := must(disk.Open()), lotteries[i], lotteries[1-i]
			if votes, _, err := ring.Sign(other, ballot); err != nil || len(votes) > 0 {
				t.Errorf("%s: key %d signs while it is not registered: %v", name, i, err)
			}
			votes, _, err := ring.Sign(own, ballot)
			if err != nil || len(votes) != 1 || own.CheckVotes(votes)[0].Weight == 0 || other.CheckVotes(votes)[0].Weight != 0 {
				t.Errorf("%s: the vote of key %d does not count under its own table alone: %v", name, i, err)
			}
		}
	}
}
