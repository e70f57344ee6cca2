package sim

import (
	"context"
	"errors"
	"reflect"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/crypto/ephemeral"
)

// fourNodes is four equal nodes, of which one is malicious.
func fourNodes(seed uint64, a Adversary) Scenario {
	s := Default()
	s.Seed, s.Adversary, s.Users, s.Honest, s.Params.Committee, s.Params.Proposers = seed, a, 4, 0.75, 200, 12
	return s
}

func run(t *testing.T, s Scenario) *Result {
	t.Helper()
	r, err := Run(t.Context(), s, nil)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func pass(t *testing.T, s Scenario) *Result {
	t.Helper()
	r := run(t, s)
	if r.Violation != nil || r.FinalRounds != s.Rounds {
		t.Fatalf("%s: %d final rounds, %v", s.Summary(), r.FinalRounds, r.Violation)
	}
	return r
}

func shipped(t *testing.T, name string) Scenario {
	t.Helper()
	s, err := Load("../../scenarios/" + name + ".toml")
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func seconds(s float64) Duration { return Duration(s * float64(time.Second)) }

func TestOneSeedGivesOneTrace(t *testing.T) {
	s := fourNodes(1, Mixed)
	s.RandomFaults, s.Network.Loss, s.Network.Duplication = true, 0.05, 0.05
	first := pass(t, s)
	if again := pass(t, s); !reflect.DeepEqual(first, again) {
		t.Errorf("two runs of one seed differ: %s and %s", first.TraceHash, again.TraceHash)
	}
	s.Seed++
	if pass(t, s).TraceHash == first.TraceHash {
		t.Error("two seeds have one trace")
	}
}

func TestRealKeysGiveOneTraceToo(t *testing.T) {
	s := fourNodes(1, Equivocate)
	s.Users, s.Rounds, s.Crypto = 2, 3, Real
	if a, b := pass(t, s), pass(t, s); a.TraceHash != b.TraceHash {
		t.Errorf("traces %s and %s", a.TraceHash, b.TraceHash)
	}
}

func TestAdversariesLeaveTheirMark(t *testing.T) {
	for adversary, acted := range map[Adversary]func(*Result) bool{
		None:       func(r *Result) bool { return r.EmptyRounds == 0 && r.LongestStep == 4 },
		Silent:     func(r *Result) bool { return r.EmptyRounds == 0 && r.LongestStep == 4 },
		Equivocate: func(r *Result) bool { return r.EmptyRounds > 0 },
		Withhold:   func(r *Result) bool { return r.EmptyRounds > 0 },
		Coin:       func(r *Result) bool { return r.LongestStep >= 10 },
		Grind:      func(r *Result) bool { return r.EmptyRounds > 0 },
		Adaptive:   func(r *Result) bool { return r.Corrupted == 1 },
		Babble:     func(r *Result) bool { return r.Rejected > 0 },
	} {
		s := fourNodes(1, adversary)
		s.Params.FullCredentialWait, s.Rounds = true, 60
		if r := pass(t, s); !acted(r) || r.Forks > 0 || r.Payments == 0 {
			t.Errorf("%s: %v", adversary, r.Figures())
		}
	}
}

func TestProtocol1(t *testing.T) {
	for _, adversary := range []Adversary{Silent, Equivocate, Withhold, Coin, Adaptive, Babble} {
		s := fourNodes(1, adversary)
		s.Protocol, s.Rounds = genesis.Protocol1, 40
		// No round ends before step 4 has voted, at 5λ+Λ.
		if r := pass(t, s); r.MeanRoundTime < 10*time.Second || r.Forks > 0 {
			t.Errorf("%s: %v", adversary, r.Figures())
		}
	}
}

func TestProtocol1EndsAtItsLastStep(t *testing.T) {
	s := fourNodes(1, None)
	s.Protocol, s.Rounds, s.Params.BinarySteps = genesis.Protocol1, 2, 6
	s.Faults = []Fault{{Kind: Partition, At: seconds(0.01), For: seconds(60), Hosts: []int{0, 1}}}
	if first := pass(t, s).History[0]; first.Step != 6+3 || !first.Empty {
		t.Errorf("round 1 ends on step %s, empty %t", first.Step, first.Empty)
	}
}

func TestPermissionedNetworkChangesItsMembers(t *testing.T) {
	w, err := newWorld(t.Context(), shipped(t, "consortium"))
	if err != nil {
		t.Fatal(err)
	}
	if r, err := w.run(t.Context()); err != nil || r.Violation != nil {
		t.Fatal(err, r.Violation)
	}
	sizes := map[int]bool{}
	for _, n := range w.chain.finals {
		sizes[int(w.lotteryOf(n.round()+1, n).Total())] = true
	}
	if want := map[int]bool{10: true, 11: true, 12: true}; !reflect.DeepEqual(sizes, want) {
		t.Errorf("the rounds had these numbers of members: %v", sizes)
	}
}

func TestLazyUsersAreMostlyOffline(t *testing.T) {
	s := shipped(t, "lazy")
	s.Rounds = 15
	r := pass(t, s)
	if r.OfflineRate < 0.7 || r.Duties < 500 || r.MissedDuties > r.Duties/100 {
		t.Error(r.Figures())
	}
	// The steady users hold 12 of the 14 votes that a quorum needs, so every round rested on lazy ones.
	if p := s.Genesis(); float64(p.Committee)*(1-s.Lazy.Stake) >= float64(p.Threshold) {
		t.Errorf("the steady users make a threshold of %d alone", p.Threshold)
	}
}

func TestRoundRunsThreeStashesDeep(t *testing.T) {
	s := shipped(t, "cascade")
	s.Users, s.Rounds, s.Faults[0].Hosts = 2, 3, []int{0}
	r := pass(t, s) // The checks verify each final certificate.
	// The first two further stashes hold 15 and 255 steps. A vote from the third has 11 certificates of 96 bytes.
	if r.LongestStep <= ephemeral.Mu+15+255 || r.LongestSignature != 11*96+64 {
		t.Errorf("step %s, signature of %d bytes", r.LongestStep, r.LongestSignature)
	}
}

func TestPartitionsAndPowerCut(t *testing.T) {
	s := shipped(t, "earthquake")
	s.Users, s.Params.Committee = 10, 200
	if r := pass(t, s); r.Partitions != [3]int{1, 1, 0} || r.FaultCount != 3 {
		t.Errorf("partitions by the sides that advanced: %v, of %d faults", r.Partitions, r.FaultCount)
	}
}

func TestForksLoseNoFinalBlock(t *testing.T) {
	for s := shipped(t, "fork"); pass(t, s).Forks == 0; s.Seed++ {
		if s.Seed > 40 {
			t.Fatal("no seed forks")
		}
	}
}

func TestLongRunsForgetOldBlocks(t *testing.T) {
	s := fourNodes(1, Silent)
	s.Rounds = 500
	w, err := newWorld(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	if r, err := w.run(t.Context()); err != nil || r.Violation != nil {
		t.Fatal(err, r.Violation)
	}
	if kept := base.Round(len(w.chain.finals)); kept > 200 || len(w.hosts[0].ledger.blocks) > 128 {
		t.Errorf("%d final blocks are kept, %d by host 0", kept, len(w.hosts[0].ledger.blocks))
	}
}

func TestRunStopsWhenAsked(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s := fourNodes(1, None)
	s.Rounds = MaxRounds
	if _, err := Run(ctx, s, func(base.Round) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkMillionUsers(b *testing.B) {
	s := Default()
	s.Users, s.Hosts, s.Rounds = 1_000_000, 100, 10
	for b.Loop() {
		if r, err := Run(b.Context(), s, nil); err != nil || r.Violation != nil {
			b.Fatal(err, r)
		}
	}
}
