package founding

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/sortition"
)

func equal(founders int) []base.Amount { return slices.Repeat([]base.Amount{5}, founders) }

// founded also has an account without keys, which must count for nothing.
func founded(protocol genesis.Protocol, amounts []base.Amount) *genesis.Genesis {
	g := &genesis.Genesis{Params: genesis.LAN(protocol), Alloc: []genesis.Allocation{{Amount: 1000}}}
	for _, amount := range amounts {
		g.Alloc = append(g.Alloc, genesis.Allocation{Amount: amount, Keys: new(genesis.Keys)})
	}
	return g
}

func TestToleranceCountsSplittingAndSuspension(t *testing.T) {
	for _, c := range []struct {
		protocol           genesis.Protocol
		amounts            []base.Amount
		failed, malicious  int
		failedOfMembers    int
		maliciousOfMembers int
	}{
		{protocol: 2, amounts: equal(1)},
		{protocol: 2, amounts: equal(3), maliciousOfMembers: 1},
		{protocol: 2, amounts: equal(4), failed: 1, malicious: 1, failedOfMembers: 1, maliciousOfMembers: 1},
		{protocol: 2, amounts: equal(6), failed: 1, malicious: 1, failedOfMembers: 1, maliciousOfMembers: 2},
		{protocol: 2, amounts: equal(7), failed: 2, malicious: 1, failedOfMembers: 2, maliciousOfMembers: 2},
		{protocol: 2, amounts: equal(10), failed: 3, malicious: 2, failedOfMembers: 3, maliciousOfMembers: 3},
		{protocol: 2, amounts: equal(100), failed: 31, malicious: 23, failedOfMembers: 31, maliciousOfMembers: 30},
		{protocol: 2, amounts: []base.Amount{1, 1, 97, 1}, failedOfMembers: 1, maliciousOfMembers: 1},
		// A quarter is tolerated only while nobody is small enough to be suspended.
		{protocol: 2, amounts: []base.Amount{25, 21, 21, 21, 12}, failed: 1, malicious: 1, failedOfMembers: 1, maliciousOfMembers: 1},
		{protocol: 2, amounts: []base.Amount{25, 22, 21, 21, 11}, failed: 1, failedOfMembers: 1, maliciousOfMembers: 1},
		{protocol: 1, amounts: equal(4), failed: 1, failedOfMembers: 1, maliciousOfMembers: 1},
		{protocol: 1, amounts: equal(10), failed: 3, malicious: 2, failedOfMembers: 3, maliciousOfMembers: 3},
	} {
		g := founded(c.protocol, c.amounts)
		if got := ToleranceOf(g); got.Failed != c.failed || got.Malicious != c.malicious {
			t.Errorf("%d can fail and %d be malicious: %+v", got.Failed, got.Malicious, c)
		}
		g.Authority = base.Address{1}
		if got := ToleranceOf(g); got.Failed != c.failedOfMembers || got.Malicious != c.maliciousOfMembers {
			t.Errorf("%d members can fail and %d be malicious: %+v", got.Failed, got.Malicious, c)
		}
	}
}

func TestToleranceFollowsTheFailureBound(t *testing.T) {
	g := founded(genesis.Protocol2, equal(7))
	for failure, want := range map[float64]int{1e-7: 2, 1e-8: 1} {
		if got := ToleranceAt(g, failure).Malicious; got != want {
			t.Errorf("at %v: %d can be malicious, want %d", failure, got, want)
		}
	}
}

func TestAFounderWhoCanForeseeASeedIsNotTolerated(t *testing.T) {
	g := founded(genesis.Protocol2, equal(4))
	g.Params.Lookback = 37 // Enough against a fifth of the stake, and not against a quarter.
	if got := ToleranceOf(g).Malicious; got != 0 {
		t.Errorf("%d can be malicious", got)
	}
}

func TestNoSetOfFoundersUnderTheCapHoldsMoreThanTheBound(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		all := make(stakes, 1+rng.IntN(12))
		for i := range all {
			all[i] = sortition.Stake(1 + rng.IntN(1<<rng.IntN(8)))
		}
		slices.Sort(all)
		bound := all.mostSuspended()
		for set := range 1 << len(all) {
			var suspended sortition.Stake
			for i, stake := range all {
				suspended += stake * sortition.Stake(set>>i&1)
			}
			if 100*suspended <= rules.SuspendedPercent*all.sum() && suspended > bound {
				t.Fatalf("%v: %d can be suspended, over the bound of %d", all, suspended, bound)
			}
		}
	}
}

func TestTheSuspensionOfEqualFoundersIsExact(t *testing.T) {
	const stake = math.MaxUint64 / MaxOperators
	for founders, want := range map[int]sortition.Stake{4: 0, 9: 0, 10: 1, 18: 1, 19: 2, 100: 11, MaxOperators: 110} {
		if got := slices.Repeat(stakes{stake}, founders).mostSuspended(); got != want*stake {
			t.Errorf("%d founders: %d, want the stake of %d", founders, got, want)
		}
	}
}

func BenchmarkToleranceOfTheMostFounders(b *testing.B) {
	g := founded(genesis.Protocol2, equal(MaxOperators))
	g.Params.Committee, g.Params.Threshold = genesis.MaxCommittee, genesis.MaxCommittee*69/100
	for b.Loop() {
		ToleranceOf(g)
	}
}
