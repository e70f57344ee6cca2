package cluster

import (
	"errors"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base/bubble"
)

func run(t *testing.T, s Scenario) (report Report, err error) {
	// Libraries keep channels in sync.Pools, and one bubble may not use another's. Two collections empty them.
	runtime.GC()
	runtime.GC()
	dir := t.TempDir()
	bubble.Test(t, func(*testing.T) { report, err = Run(s, dir) })
	return report, err
}

func mustRun(t *testing.T, s Scenario) Report {
	t.Helper()
	report, err := run(t, s)
	if failure, ok := errors.AsType[Failure](err); ok {
		t.Log(failure.Log)
	}
	if err != nil {
		t.Fatalf("%v: %v", s, err)
	}
	return report
}

func TestNodesKeepTheirWordThroughEachKindOfFault(t *testing.T) {
	r := mustRun(t, Scenario{
		Seed: 1, Genesis: 3, Lookback: 3, Checkpoints: 8, Latency: time.Millisecond, Opening: Plain, Stakes: []int{1, 1}, Villain: true, LongestOutage: time.Second,
		script: []fault{(*cluster).partition, (*cluster).slowSpell, (*cluster).delayVotes, (*cluster).rotate, (*cluster).blackout, (*cluster).reboot, (*cluster).visit},
	})
	t.Log(r)
	if r.Payments == 0 || r.Tallies == 0 || r.PowerCuts < 3 || r.Joins == 0 || r.Equivocations == 0 {
		t.Fatalf("the run is too tame:\n%v", r)
	}
}

func deepForkScenario() Scenario {
	return Scenario{Seed: 1, Genesis: 3, Lookback: 2, Checkpoints: 8, Latency: time.Millisecond, Opening: DeepFork, Stakes: []int{1, 1}}
}

func TestADeepForkHealsInOvertime(t *testing.T) {
	if r := mustRun(t, deepForkScenario()); r.DeepestFork != 2 || r.Overtimes == 0 {
		t.Fatalf("the fork does not reach the gate:\n%v", r)
	}
}

func TestWithoutGatesADeepForkIsConfirmedTwice(t *testing.T) {
	s := deepForkScenario()
	s.Flaws.NoGates = true
	if _, err := run(t, s); !errors.Is(err, errContradiction) {
		t.Fatalf("the run ends with %v", err)
	}
}

// directed returns a scenario that has no fault but one.
func directed(stakes []int, only fault) Scenario {
	return Scenario{
		Seed: 1, Genesis: 3, Lookback: 3, Checkpoints: 40, Absence: shortAbsence, Latency: time.Millisecond,
		Opening: Plain, Stakes: stakes, LongestOutage: time.Second, script: []fault{only},
	}
}

func requireEvents(t *testing.T, r Report, happened bool) {
	t.Helper()
	if !happened {
		t.Fatalf("the run is too tame:\n%v", r)
	}
}

func TestOldNetworksReachTheLatestRules(t *testing.T) {
	for version, relaunches := range map[int]int{1: 1, 2: 0} {
		s := directed([]int{1, 1}, (*cluster).reboot)
		s.Genesis = version
		r := mustRun(t, s)
		requireEvents(t, r, r.Upgrades == 1 && r.Relaunches == relaunches)
	}
}

// A flipped bit may need no repair, so bits flip on stopped hosts until there have been two. Then one flips on a running host.
func TestNodesRepairTheirStores(t *testing.T) {
	const wanted, mostFlips = 2, 20
	s := directed([]int{1, 1, 1}, func(c *cluster, random *rand.Rand) {
		for flips, repairs := 0, 0; repairs < wanted && flips < mostFlips; flips++ {
			c.rot(branch(random), false)
			c.recover(random)
			c.count(func(r *Report) { repairs = r.Repairs })
		}
		c.rot(branch(random), true)
	})
	s.Villain = true
	r := mustRun(t, s)
	requireEvents(t, r, r.Repairs >= wanted)
}
