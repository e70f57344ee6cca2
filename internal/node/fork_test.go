package node

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
)

const (
	// forkVoters have equal stake, and each has an old host and a new one.
	forkVoters = 2
	// forkPatience is how much of the hosts' time a stage of the schedule may take.
	forkPatience = time.Minute
)

// Block 1 of branch X moves the voting keys from the old hosts to new ones, and block 1 of branch Y is
// empty. In each later round the old hosts vote on Y up to step 5, hear that X is as long, and vote on X
// up to step 8. That certifies the empty block on both, and nobody may cast a final vote. Without rule 6,
// the old hosts have all the stake of Y in round k + 1 and the new ones all that of X, and each side finalizes.
//
// The replicas, ledgers, pools, journals and keys are real. The test chooses only when a message arrives.
func TestHonestHostsAgreeAfterADeepFork(t *testing.T) {
	for _, version := range []int{2, genesis.Version} {
		// A fork of the small k is within agreement.History, and one of the default k is not.
		usual := genesis.LAN(genesis.Protocol2).Lookback
		for _, c := range []struct{ k, depth base.Round }{{1, 1}, {4, 3}, {4, 4}, {usual, usual}} {
			t.Run(fmt.Sprintf("version=%d,k=%d,depth=%d", version, c.k, c.depth), func(t *testing.T) { testDeepFork(newForkNet(t, version, c.k), c.k, c.depth) })
		}
	}
}

func testDeepFork(n *forkNet, k, depth base.Round) {
	t := n.T
	payer, onX, onY := ledgertest.NewUser(forkVoters), ledgertest.NewUser(100).Address, ledgertest.NewUser(101).Address
	const amount = 90_000_000 * base.Coin // Of the payer's 100,000,000.

	// These transactions expire with round 1, so the pools cannot carry them over to Y.
	submitForX := func(from ledgertest.User, x txn.Transaction) {
		x.LastValid = 1
		n.submit(n.old[0].Sign(from, x))
	}
	submitForX(payer, n.old[0].Payment(payer.Address, onX, amount))
	for i, h := range n.new {
		voter, keys := ledgertest.NewUser(i), h.key.Public()
		x := h.Payment(voter.Address, base.Address{}, 0)
		x.Type, x.Keys = txn.KeyReg, &txn.Registration{VoteKey: keys.Vote, SelectionKey: keys.Selection, Last: keys.Last}
		submitForX(voter, x)
	}

	if !n.fork() {
		t.Fatal("round 1 did not certify two blocks")
	}
	reached := base.Round(1)
	for reached < depth && n.extendBoth(reached+1) {
		reached++
	}
	if limit := min(k, rules.Of(rules.V2).GateSpacing); reached != min(depth, limit) {
		t.Errorf("both branches are certified up to round %d", reached)
	}

	// On Y the payment has expired, so the payer spends the money again. Each side then hears only itself.
	n.submit(n.old[0].Pay(payer, onY, amount))
	n.run(func(p packet) bool { return p.from.isNew == p.to.isNew }, committed(n.all, reached+1))

	// From here on nothing is late, and each host is also shown every other's whole chain.
	n.calm = true
	for _, from := range n.all {
		for _, to := range n.all {
			from.sendChain(to, 0)
		}
	}
	goal := slices.MaxFunc(n.all, func(a, b *forkHost) int { return int(a.final()) - int(b.final()) }).final() + 1
	if !n.run(nothing, committed(n.all, max(goal, reached+3))) {
		t.Fatalf("some host never finalizes round %d", goal)
	}

	for _, h := range n.all {
		if h.hashOf(1) != n.all[0].hashOf(1) || h.halted {
			t.Fatalf("two blocks of round 1 are final, or host %d raised the alarm", h.peer)
		}
		if x, y := h.Account(onX).Balance, h.Account(onY).Balance; x+y != amount {
			t.Errorf("host %d confirms %d to one payee and %d to the other", h.peer, x, y)
		}
	}
	if n.rejection != nil {
		t.Errorf("a host rejected an honest peer: %v", n.rejection)
	}
}

// fork certifies a proposed block for the new hosts in step 4, and the empty block for the old ones in step 8.
func (n *forkNet) fork() bool {
	return n.run(func(p packet) bool {
		switch {
		case p.Round != 1 || p.from.isNew:
			return false
		case p.to.isNew:
			return p.Step <= 4
		}
		return p.Step != 4 && p.Step != 5 // Without these, the old hosts time out and turn to the empty block.
	}, certified(n.all, 1))
}

// extendBoth certifies the empty block of round r on both branches. Before and after, the old
// hosts are on Y and lack the last certificate of X, and the new hosts are on X.
func (n *forkNet) extendBoth(r base.Round) bool {
	n.overdue = r - 1
	votes := func(step base.Step, toNew bool) func(packet) bool {
		return func(p packet) bool {
			return p.Votes != nil && p.Slot == base.Slot{Round: r, Step: step} && p.to.isNew == toNew
		}
	}
	lastOfX := func(p packet) bool { return p.Chain != nil && p.Round == r-1 && p.from.isNew }
	areOnX := func() bool {
		return !slices.ContainsFunc(n.old, func(h *forkHost) bool { return h.Status().Head.Hash != n.new[0].Status().Head.Hash })
	}
	return n.run(nothing, inStep(n.old, r, 6)) && // The old hosts time out on Y, and vote 1 in step 5.
		n.run(lastOfX, areOnX) && // X is now as long, and wins by its proposed block.
		n.run(nothing, inStep(n.old, r, 9)) && // They time out on X, and vote 1 in step 8.
		n.run(votes(8, true), certified(n.new, r)) && // That certifies X for the new hosts,
		n.run(votes(5, false), certified(n.old, r)) // and the votes of step 5 certify Y for the old.
}

func nothing(packet) bool { return false }

// inStep waits until all the hosts have come to a step, or past it.
func inStep(hosts []*forkHost, r base.Round, s base.Step) func() bool {
	return func() bool {
		return !slices.ContainsFunc(hosts, func(h *forkHost) bool { return h.Status().Before(base.Slot{Round: r, Step: s}) })
	}
}

// certified waits until all the hosts have a certified block of a round.
func certified(hosts []*forkHost, r base.Round) func() bool {
	return func() bool {
		return !slices.ContainsFunc(hosts, func(h *forkHost) bool { return h.Status().Head.Round < r })
	}
}

// committed waits until all the hosts have committed a round.
func committed(hosts []*forkHost, r base.Round) func() bool {
	return func() bool { return !slices.ContainsFunc(hosts, func(h *forkHost) bool { return h.final() < r }) }
}
