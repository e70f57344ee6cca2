package agreement

// These tests follow the paper's statements about one user's rules, in the order of its sections.
// What it says of whole networks is measured by `allot sim claims`.

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/sortition"
)

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func (t *tally) hear(voter byte, seat Seat, bit block.Bit, value byte) {
	v := &block.Vote{Ballot: block.Ballot{Bit: bit, Value: base.Digest{value}}, Voter: base.Address{voter}}
	if r := t.recordOf(v); !r.sameBallot {
		t.add(v, seat, r)
	}
}

// §4.1: the empty block is the same for everyone, and its seed depends only on the last seed and the round.
func TestTheEmptyBlockHasANewSeedThatNobodyChooses(t *testing.T) {
	g := block.GenesisTip(base.Digest{1}, 0, rules.Latest)
	a, b := g.Empty(), g.Empty()
	a.PaysetRoot, b.Time = base.Digest{1}, 5
	x, y := g.Extend(a).Empty(), g.Extend(b).Empty()
	if x.Seed != y.Seed || x.Seed == a.Seed || x.Hash() == y.Hash() {
		t.Error("the seed of an empty block must follow from the last seed alone")
	}
	if g.CheckChild(&a) == nil || g.CheckChild(&b) == nil || g.CheckChild(new(g.Empty())) != nil {
		t.Error("there must be exactly one empty block")
	}
}

// §5.4: t_2 = λ+Λ, and each later step has 2λ more.
func TestStepTimes(t *testing.T) {
	p := genesis.LAN(genesis.Protocol1)
	p.VoteDelay, p.BlockDelay = 1000, 60_000
	m := New(Config{Params: p}, 0, Saved{Final: block.GenesisTip(base.Digest{}, 0, rules.Latest)})
	for step, seconds := range map[base.Step]Time{2: 61, 3: 63, 4: 65, 183: 423} {
		if got := m.stepTime(step); got != seconds*time.Second {
			t.Errorf("t_%d is %s", step, got)
		}
	}
}

// §5.4 and §6.3: zeros end a round before a coin-fixed-to-0 step, ones before a coin-fixed-to-1
// step, and in Protocol 1 also ones in step m+3.
func TestEndingConditions(t *testing.T) {
	for protocol, want := range map[genesis.Protocol][2][]base.Step{1: {{4, 7}, {5, 8, 9}}, 2: {{4, 7}, {5, 8}}} {
		p := genesis.Params{Protocol: protocol, BinarySteps: 6}
		var got [2][]base.Step
		for step := base.Step(1); step <= 9; step++ {
			for bit := range block.Bit(2) {
				if ends(p, &block.Ballot{Slot: base.Slot{Step: step}, Bit: bit, Value: base.Digest{1}}) {
					got[bit] = append(got[bit], step)
				}
			}
			if ends(p, &block.Ballot{Slot: base.Slot{Step: step}}) {
				t.Errorf("zeros for ⊥ end a round in step %d", step)
			}
		}
		if !slices.Equal(got[0], want[0]) || !slices.Equal(got[1], want[1]) {
			t.Errorf("protocol %d ends on %v, want %v", protocol, got, want)
		}
	}
}

// §6.1: if honest + 2·malicious < 2·t_H, at most one choice reaches t_H in a step, even
// though malicious voters sign everything and count for each.
func TestOnlyOneChoiceReachesTheThreshold(t *testing.T) {
	const threshold = 69
	random, reached := seeded(), 0
	for range 2000 {
		var votes tally
		malicious := random.IntN(35)
		for voter := range malicious {
			for range 12 {
				votes.hear(byte(voter), Seat{Weight: 1}, block.Bit(random.IntN(2)), byte(1+random.IntN(2)))
			}
		}
		lean := random.Float64()
		for voter := range 2*threshold - 2*malicious - 1 {
			bit, value := block.Bit(0), byte(1)
			if random.Float64() > lean {
				bit, value = block.Bit(voter%2), 2
			}
			votes.hear(byte(malicious+voter), Seat{Weight: 1}, bit, value)
		}
		winners := 0
		for _, choice := range []block.Ballot{{Bit: 1}, {Value: base.Digest{1}}, {Value: base.Digest{2}}} {
			if weight := votes.backing(&choice); weight >= threshold {
				winners++
				if len(votes.backers(&choice)) != int(weight) {
					t.Fatalf("a certificate of weight %d has %d votes", weight, len(votes.backers(&choice)))
				}
			}
		}
		reached += winners
		if winners > 1 {
			t.Fatalf("%d choices reached the threshold", winners)
		}
	}
	if reached < 500 {
		t.Errorf("only %d cases reached a threshold at all", reached)
	}
}

// §6.3: the common coin is the last bit of the least hash among the step's voters.
func TestTheCoinComesFromTheLeastPriority(t *testing.T) {
	random, ones := seeded(), 0
	for range 200 {
		var votes tally
		var ranks []base.Digest
		for voter := range byte(5) {
			seat := Seat{Weight: sortition.Weight(1 + random.IntN(3)), Output: sortition.Output{voter, byte(random.IntN(256))}}
			votes.hear(voter, seat, 0, 1)
			ranks = append(ranks, base.Digest(sortition.Rank(seat.Output, seat.Weight)))
		}
		got, least := votes.coin(new(Config).Priority), slices.MinFunc(ranks, base.Digest.Compare)
		ones += int(got)
		if got != block.Bit(least[31]&1) {
			t.Fatalf("the coin is %d for the least hash %x", got, least)
		}
	}
	if ones < 70 || ones > 130 {
		t.Errorf("%d of 200 coins are 1", ones)
	}
}

// §9: everyone who has seen the same blocks follows the same branch, in whatever order they came.
func TestForkChoiceDoesNotDependOnOrder(t *testing.T) {
	random := seeded()
	for range 200 {
		g := block.GenesisTip(base.Digest{}, 0, rules.Latest)
		tips, priorities := []*block.Tip{g}, map[base.Digest]sortition.Priority{}
		for i := range 8 {
			parent := tips[random.IntN(len(tips))]
			header := parent.Empty()
			if random.IntN(2) == 0 {
				header.Proposer[0] = byte(1 + i)
			}
			if _, known := priorities[header.Hash()]; !known {
				tips, priorities[header.Hash()] = append(tips, parent.Extend(header)), sortition.Priority{header.Proposer[0] % 2}
			}
		}
		var heads []base.Digest
		for range 4 {
			tr := newTree(g)
			for len(tr.links) < len(tips) {
				if tip := tips[random.IntN(len(tips))]; tr.links[tip.Hash] == nil && tr.links[tip.Prev] != nil {
					tr.add(&link{Tip: tip, parent: tr.links[tip.Prev], priority: priorities[tip.Hash]})
				}
			}
			heads = append(heads, tr.head.Hash, tr.root.best().Hash)
		}
		if len(slices.Compact(heads)) != 1 {
			t.Fatalf("the same blocks gave different heads: %v", heads)
		}
	}
}
