package sim

import (
	"testing"
	"time"
)

// These runs failed with an earlier form of the agreement code. Each tries a few seeds, so that it
// keeps its teeth when traces change.

// A host on a dead branch needs the rival branch's balances to verify that the rival is longer.
func TestHostLeavesAForkAsDeepAsTheLookback(t *testing.T) {
	forks := 0
	for _, seed := range []uint64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12} {
		s := fourNodes(seed, Withhold)
		s.RandomFaults, s.Params.Lookback, s.Rounds = true, 1, 150
		forks += pass(t, s).Forks
	}
	if forks == 0 {
		t.Error("no run forked")
	}
}

// Unless waits grow within a round, every step times out before the votes of the last arrive.
func TestRoundsEndOnANetworkSlowerThanItsGenesis(t *testing.T) {
	for _, seed := range []uint64{1, 2, 3, 4, 5, 6, 7, 8} {
		s := fourNodes(seed, Coin)
		s.RandomFaults, s.Rounds, s.Network.MinLatency, s.Network.MaxLatency = true, 40, seconds(2), seconds(4)
		pass(t, s)
	}
}

// Unless the wait for credentials can outgrow 2λ, hosts pick different leaders and nearly every round ends empty.
func TestBlocksAreFilledOnANetworkSlowerThanItsGenesis(t *testing.T) {
	s := fourNodes(1, None)
	s.Rounds, s.Network.MinLatency, s.Network.MaxLatency = 40, seconds(2.5), seconds(3)
	if r := pass(t, s); r.EmptyRounds > 10 {
		t.Errorf("%d of %d rounds are empty", r.EmptyRounds, r.Rounds)
	}
}

// A crash between two key files must not leave the second able to sign a vote that the restart sends.
func TestCrashBetweenTwoKeyFiles(t *testing.T) {
	s := Default()
	s.Users, s.Hosts, s.Honest, s.Crypto, s.Rounds, s.Params.Committee = 3, 2, 1, Real, 12, 30
	for i := range 24 {
		s.Faults = append(s.Faults, Fault{Kind: Crash, At: seconds(1 + 0.7*float64(i)), For: seconds(0.55), Hosts: []int{1}})
	}
	if r := pass(t, s); r.FaultCount < 12 {
		t.Errorf("only %d crashes", r.FaultCount)
	}
}

// A hoarded certificate that is handed whole to one host must reach the others within λ.
func TestHoardedCertificateIsPassedOn(t *testing.T) {
	s := fourNodes(1, Coin)
	s.Rounds, s.Params.FullCredentialWait = 200, true
	for i, r := range pass(t, s).History {
		if spread := r.AllEnded - r.Ended; spread > time.Second {
			t.Errorf("round %d: the last host ends it %s after the first", i+1, spread)
		}
	}
}
