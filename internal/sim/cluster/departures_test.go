package cluster

import (
	"math/rand/v2"
	"testing"
)

func firstLeaves(c *cluster, random *rand.Rand) { c.leave(random, c.honest[:1], 1) }

func TestASmallVoterIsSuspendedAndReturns(t *testing.T) {
	s := directed([]int{21, 179}, firstLeaves)
	s.Seed = 2 // With it, nobody withdraws their vote.
	s.script = []fault{(*cluster).vote, firstLeaves, (*cluster).visit}
	r := mustRun(t, s)
	requireEvents(t, r, r.Suspensions == 1 && r.Evictions == 0 && r.Changes > 0 && r.Holdings > 0 && r.Sums > 0)
}

func TestALargeVoterIsEvictedAndRegistersAgain(t *testing.T) {
	r := mustRun(t, directed([]int{1, 3}, firstLeaves))
	requireEvents(t, r, r.Evictions == 1 && r.Suspensions == 0)
}

// scripts/node-soak --reverts requires this to fail without the cap.
func TestASiegeForksNothing(t *testing.T) {
	s := directed(siegeStakes, func(c *cluster, random *rand.Rand) { c.besiege(random, c.honest[:3], 0) })
	s.Villain = true
	r := mustRun(t, s)
	requireEvents(t, r, r.Exiles == 1 && r.Suspensions == 0 && r.Rounds > shortAbsence+32 && r.Equivocations > 0)
}
