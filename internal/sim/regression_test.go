package sim

import (
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
)

// These runs failed with an earlier form of the agreement code. Each tries a few seeds, so that it
// keeps its teeth when traces change.

// A host on a dead branch needs the rival branch's balances to verify that the rival is longer.
func TestHostLeavesAForkAsDeepAsTheLookback(t *testing.T) {
	forks := 0
	for _, seed := range []uint64{1, 2, 3, 4, 5, 6} {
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
	for _, seed := range []uint64{3, 7, 8, 9} {
		s := fourNodes(seed, Coin)
		s.Rounds, s.Network.MinLatency, s.Network.MaxLatency = 10, seconds(3), seconds(5)
		if r := pass(t, s); r.LongestStep > 96 {
			t.Errorf("seed %d: a round takes %d steps", seed, r.LongestStep)
		}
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
	s.Users, s.Hosts, s.Honest, s.Crypto, s.Rounds, s.Params.Committee = 3, 2, 1, Real, 10, 30
	s.Params.VoteDelay, s.Params.BlockDelay = seconds(0.3), seconds(0.6)
	w, err := newWorld(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	// Host 1 has two keys. Each of its lives lasts one call longer than the one before.
	h := w.hosts[1]
	var revive func()
	revive = func() {
		if !h.isUp() {
			h.start()
			h.fuse = int(h.life)
		}
		w.after(10*time.Millisecond, revive)
	}
	w.after(0, revive)
	if r, err := w.run(t.Context()); err != nil || r.Violation != nil || h.life < 12 {
		t.Errorf("after %d lives: %v, %v", h.life, err, r.Violation)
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

// A host that crashes between signing a vote and erasing its key may sign another afterwards.
// The first never left, so the adversary must not have it.
func TestAVoteLostInACrashStaysLost(t *testing.T) {
	for _, crashes := range []bool{false, true} {
		w, err := newWorld(t.Context(), fourNodes(1, Equivocate))
		if err != nil {
			t.Fatal(err)
		}
		h, c := w.hosts[0], w.contestOn(w.chain.finals[0])
		h.start()
		b := block.Ballot{Slot: base.Slot{Round: 1, Step: 3}, Prev: c.parent.hash}
		if _, _, err := h.Sign(c.lottery, b); err != nil {
			t.Fatal(err)
		}
		if crashes {
			h.stop()
			h.start()
		}
		if err := h.Erase(b.Slot); err != nil {
			t.Fatal(err)
		}
		if seen := len(c.plot.honest[b.Step]) > 0; seen == crashes {
			t.Errorf("crashed %t, and the adversary has the vote: %t", crashes, seen)
		}
	}
}
