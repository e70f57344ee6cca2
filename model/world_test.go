package model

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

// setting is one kind of network.
type setting struct {
	lookback base.Round
	flaws    agreement.Flaws
}

func (s setting) isSound() bool { return s.flaws == agreement.Flaws{} }

// world is one run: six hosts, the blocks that exist, and the honest votes that were cast.
type world struct {
	setting
	t      *testing.T
	rand   *rand.Rand
	params genesis.Params
	hosts  [hosts]*host
	trace  *trace
	bit    block.Bit // The one to which the adversary now steers.
	mood   mood

	blocks       map[base.Digest]*block.Tip
	tallies      map[motion][]*block.Vote
	certificates []block.Certified // All that the votes so far allow, oldest first.
}

// motion is what the votes of one certificate have in common.
type motion struct {
	step  base.Step
	block base.Digest
}

func newWorld(t *testing.T, s setting, seed uint64) *world {
	w := &world{setting: s, t: t, rand: rand.New(rand.NewPCG(seed, 0)), params: genesis.LAN(genesis.Protocol2)}
	w.params.Lookback = s.lookback
	first := block.GenesisTip(base.Digest{byte(seed), byte(seed >> 8)}, 0, rules.Latest)
	w.blocks, w.tallies = map[base.Digest]*block.Tip{first.Hash: first}, map[motion][]*block.Vote{}
	w.trace = &trace{world: w}
	config := agreement.Config{Params: w.params, Ledger: w, Flaws: s.flaws}
	for id := range hostID(hosts) {
		w.hosts[id] = &host{id: id, world: w, config: config, committed: first, nextKey: base.Slot{Round: 1, Step: base.StepPropose}}
		w.hosts[id].restart()
	}
	return w
}

func (w *world) child(parent *block.Tip, h block.Header) *block.Tip {
	hash := h.Hash()
	if w.blocks[hash] == nil {
		w.blocks[hash] = parent.Extend(h)
	}
	return w.blocks[hash]
}

func (w *world) ancestor(b *block.Tip, r base.Round) *block.Tip {
	for b.Round > r {
		b = w.blocks[b.Prev]
	}
	return b
}

// tableFor returns who has the keys in round r on b's branch. Every other block moves them.
func (w *world) tableFor(r base.Round, b *block.Tip) table {
	return table(w.ancestor(b, r.Back(w.lookback)).Hash[0] % 2)
}

func (w *world) Seed(base.Round) block.Seed { return block.Seed{} }

func (w *world) Lottery(r base.Round, anchor base.Digest, seed block.Seed) agreement.Lottery {
	seat := agreement.Seat{Weight: w.params.Committee / voters, Stake: 1}
	copy(seat.Output[:], seed[:])
	return lottery{w.tableFor(r, w.blocks[anchor]), seat}
}

// certifies reports whether a threshold of such ballots is a certificate. It is written apart from the code under test.
func certifies(b block.Ballot) bool {
	if _, phase := b.Step.Overtime(); !b.Step.IsOrdinary() {
		return b.Step == base.StepFinal || phase != base.Nominate
	}
	return b.Step >= 4 && (b.Step%3 == 1 && b.Bit == 0 && !b.Value.IsZero() || b.Step%3 == 2 && b.Bit == 1)
}

// subject returns the block that a ballot is for. One that certifies nothing is put down to its branch's empty block.
func (w *world) subject(b block.Ballot) *block.Tip {
	parent := w.blocks[b.Prev]
	switch {
	case b.Step.IsOvertime() && parent == nil:
		w.t.Fatalf("%s: a vote for an unknown block", b.Slot)
	case b.Step.IsOvertime() || certifies(b) && b.Bit == 0:
		return w.blocks[b.Value]
	}
	return w.child(parent, parent.Empty())
}

// cast takes an honest vote. The second for a motion makes a certificate, with the malicious voter's.
func (w *world) cast(h hostID, v *block.Vote) {
	b := w.subject(v.Ballot)
	w.trace.voted(h, b, v.Ballot)
	if !certifies(v.Ballot) {
		return
	}
	c := motion{v.Step, b.Hash}
	if w.tallies[c] = append(w.tallies[c], v); len(w.tallies[c]) == 2 {
		votes := append(slices.Clone(w.tallies[c]), &block.Vote{Ballot: v.Ballot, Voter: malicious.address()})
		w.certificates = append(w.certificates, block.Certified{Header: b.Header, Certificate: votes})
	}
}
