package cluster

import (
	"errors"
	"math/rand/v2"
	"runtime"
	"testing"
	"testing/synctest"
	"time"
)

func run(t *testing.T, s Scenario) (report Report, err error) {
	// Libraries keep channels in sync.Pools, and one bubble may not use another's. Two collections empty them.
	runtime.GC()
	runtime.GC()
	dir := t.TempDir()
	synctest.Test(t, func(*testing.T) { report, err = Run(s, dir) })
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
		Seed: 1, Genesis: 2, Lookback: 3, Checkpoints: 8, Latency: time.Millisecond, Opening: Plain, Voters: 2, Villain: true, LongestOutage: time.Second,
		script: []fault{(*cluster).partition, (*cluster).slowSpell, (*cluster).delayVotes, (*cluster).rotate, (*cluster).blackout, (*cluster).restart, (*cluster).visit},
	})
	t.Log(r)
	if r.Payments == 0 || r.PowerCuts < 3 || r.Joins == 0 || r.Equivocations == 0 {
		t.Fatalf("the run is too tame:\n%v", r)
	}
}

func deepForkOn(genesis int) Scenario {
	return Scenario{Seed: 1, Genesis: genesis, Lookback: 2, Checkpoints: 8, Latency: time.Millisecond, Opening: DeepFork, Voters: 2}
}

func TestADeepForkHealsInOvertime(t *testing.T) {
	if r := mustRun(t, deepForkOn(2)); r.DeepestFork != 2 || r.Overtimes == 0 {
		t.Fatalf("the fork does not reach the gate:\n%v", r)
	}
}

func TestWithoutGatesADeepForkIsConfirmedTwice(t *testing.T) {
	s := deepForkOn(2)
	s.Flaws.NoGates = true
	if _, err := run(t, s); !errors.Is(err, errContradiction) {
		t.Fatalf("the run ends with %v", err)
	}
}

func TestANetworkOutlivesItsVoters(t *testing.T) {
	departs := func(hosts int) fault { return func(c *cluster, random *rand.Rand) { c.leave(random, hosts) } }
	r := mustRun(t, Scenario{
		Seed: 1, Genesis: 2, Lookback: 3, Checkpoints: 40, Absence: 64, Latency: time.Millisecond, Opening: Plain, Voters: 4, LongestOutage: time.Second,
		script: []fault{(*cluster).vote, departs(1), departs(2), (*cluster).visit},
	})
	if r.Holdings == 0 || r.Sums == 0 || r.Changes == 0 || r.Suspensions == 0 || r.Relaunches == 0 {
		t.Fatalf("the run is too tame:\n%v", r)
	}
}
