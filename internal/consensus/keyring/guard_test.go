package keyring

import (
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/bubble"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/consensus/committee"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/sortition"
)

// soleVoter is a stake table in which one key holds everything.
type soleVoter genesis.Keys

func (soleVoter) Total() sortition.Stake { return 1 }

func (s soleVoter) Lookup(base.Address) (sortition.Stake, genesis.Keys) { return 1, genesis.Keys(s) }

// vote signs and erases as a replica does, and returns nil if the ring does not vote.
func vote(t *testing.T, ring *Ring, r base.Round, step base.Step) *block.Vote {
	lottery := committee.NewNetwork(genesis.LAN(2), network, sig.Fastest).Lottery(soleVoter(ring.keys[0].Public()), block.Seed{})
	slot := base.Slot{Round: r, Step: step}
	votes, _, err := ring.Sign(lottery, block.Ballot{Slot: slot})
	check(t, err)
	check(t, ring.Erase(slot))
	if len(votes) == 0 {
		return nil
	}
	return votes[0]
}

func stops(ring *Ring, votes ...*block.Vote) bool {
	return len(must(ring.Inspect(agreement.Message{Votes: votes}))) > 0
}

func TestOnlyAValidSignatureFromElsewhereStopsAKey(t *testing.T) {
	d := diskOf(usedImage())
	ring, _ := ringOf(d)
	twin, _ := ringOf(diskOf(usedImage()))
	otherDisk := diskOf(nil)
	must(Generate(otherDisk, account, sig.Seed{4}, 0, genesis.LastRound))
	otherKey, _ := ringOf(otherDisk)

	beforeRestart := vote(t, ring, 2, 2)
	ring, _ = ringOf(d)
	own := vote(t, ring, 3, 2)
	forged := *own
	forged.Step = 3
	for name, v := range map[string]*block.Vote{
		"its own": own, "one from before a restart": beforeRestart, "a forged one": &forged, "the account's other key's": vote(t, otherKey, 3, 3),
	} {
		if stops(ring, v) {
			t.Fatalf("%s stopped the key", name)
		}
	}
	// The same ballot in a slot that it has signed itself, and only inside a certificate.
	certified := block.Certified{Certificate: block.Certificate{vote(t, twin, 3, 2)}}
	if len(must(ring.Inspect(agreement.Message{Chain: []block.Certified{certified}}))) != 1 {
		t.Fatal("the twin went unnoticed")
	}
	ring, k := ringOf(d)
	if vote(t, ring, 4, 2) != nil || k.guard.Seen != (base.Slot{Round: 3, Step: 2}) {
		t.Fatalf("after a restart the key is %+v", k.guard)
	}
}

func TestAKeyDoesNotMistakeAVoteThatItHasForgotten(t *testing.T) {
	ring, k := ringOf(diskOf(usedImage()))
	first := vote(t, ring, 1, 2)
	for step := range base.Step(keptSignatures) {
		must(k.sign(base.Slot{Round: 1, Step: 3 + step}, nil))
	}
	if stops(ring, first) || len(k.signed.own) > keptSignatures {
		t.Fatalf("it is %+v, and remembers %d signatures", k.guard, len(k.signed.own))
	}
}

func TestAHeldKeyWaitsForTimeAndRoundsAndListens(t *testing.T) {
	const wait = 10 * time.Minute
	for _, originalRuns := range []bool{false, true} {
		original, _ := ringOf(diskOf(usedImage()))
		ring, k := ringOf(diskOf(usedImage()))
		k.doubt(Held)
		k.doubted = k.doubted.Add(-2 * wait)
		final := func(r base.Round, after time.Duration) bool { return must(k.Release(r, 2*wait-after, wait)) }
		if stops(ring, vote(t, original, 50, 2)) || final(60, -time.Hour) || final(70, wait/2-time.Minute) || final(80, wait) || vote(t, ring, 81, 2) != nil {
			t.Fatalf("too early, the key is %+v", k.guard)
		}
		if originalRuns && !stops(ring, vote(t, original, 82, 2)) {
			t.Fatal("the original went unnoticed")
		}
		if final(90, wait) == originalRuns || vote(t, ring, 90, 9) != nil || (vote(t, ring, 91, 2) == nil) != originalRuns {
			t.Fatalf("with the original running %t, the key is %+v", originalRuns, k.guard)
		}
	}
}

// The operator sets a slow clock, and starts the node again.
func TestAHoldThatBeganByAWrongClockIsNotCutShort(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		const wait = 10 * time.Minute
		d := diskOf(usedImage())
		_, k := ringOf(d)
		k.guard = Guard{State: Held, Since: base.TimestampOf(time.Now().Add(-2 * time.Hour))}
		check(t, k.save())
		_, k = ringOf(d)
		time.Sleep(wait - time.Second)
		if must(k.Release(10, 0, wait)) || must(k.Release(20, 0, wait)) {
			t.Fatal("the key is free too early")
		}
		time.Sleep(time.Second)
		if !must(k.Release(21, 0, wait)) {
			t.Fatalf("after the wait the key is %+v", k.guard)
		}
	})
}

func TestAKeyResumedAtOnceSkipsWhatItSawItsOriginalSign(t *testing.T) {
	original, _ := ringOf(diskOf(usedImage()))
	ring, k := ringOf(diskOf(usedImage()))
	k.guard.State = Held
	seen := vote(t, original, 1, 5)
	stops(ring, seen)
	check(t, k.Resume(true))
	if stops(ring, seen) || vote(t, ring, 1, 5) != nil || vote(t, ring, 1, 6) == nil {
		t.Fatalf("the key is %+v at %s", k.guard, k.Next())
	}
}

func TestAKeyIsSpentOnlyOnceNoLotteryCountsIt(t *testing.T) {
	d, params, other := diskOf(usedImage()), genesis.Params{Lookback: 70, Notice: 30}, &genesis.Keys{}
	_, k := ringOf(d)
	own := k.Public()
	for i, step := range []struct {
		final    base.Round
		onLedger *genesis.Keys
		restart  bool
		spent    bool
	}{
		{final: 10, onLedger: other}, {final: 900, onLedger: other}, // The signers take their time.
		{final: 1000, onLedger: &own},
		{final: 5, restart: true}, {final: 999, onLedger: other}, // A replay from the genesis.
		{final: 1100}, {final: 1150, onLedger: &own}, // Offline, and back.
		{final: 2000, onLedger: other}, {final: 2098, onLedger: other},
		{final: 2099, onLedger: other, spent: true}, // Round 2100 is the first to use the balances of round 2000.
		{final: genesis.LastRound, onLedger: &own, spent: true},
	} {
		if step.restart {
			_, k = ringOf(d)
		}
		if spent := must(k.Follow(step.final, step.onLedger, params)); spent != step.spent {
			t.Fatalf("step %d: spent is %t", i, spent)
		}
	}
}

func TestACopyRemembersOnlyAfterALaterBlockOrItsRestart(t *testing.T) {
	restart := block.NewRestart(block.GenesisTip(base.Digest{1}, 0, rules.Latest), []base.Address{account}, nil)
	for name, c := range map[string]struct {
		cutShort func(*Ring, *Key) error
		end      func(*Key) error
	}{
		"resumed at once": {
			cutShort: func(_ *Ring, k *Key) error { return k.Resume(true) },
			end: func(k *Key) error {
				k.doubted = k.doubted.Add(-time.Minute)
				_, err := k.Release(9, 0, time.Minute)
				return err
			},
		},
		"pledged": {
			cutShort: func(r *Ring, k *Key) error { _, err := r.SignRestart(k, restart, block.Forgets); return err },
			end:      func(k *Key) error { return k.Restarted(70) },
		},
	} {
		d := diskOf(usedImage())
		ring, k := ringOf(d)
		k.doubt(Held)
		check(t, c.cutShort(ring, k))
		must(k.Release(8, time.Hour, time.Minute))
		if _, k = ringOf(d); k.guard.State != Free || k.guard.Remembers() {
			t.Errorf("%s: at first it is %+v", name, k.guard)
		}
		check(t, c.end(k))
		if !k.guard.Remembers() {
			t.Errorf("%s: in the end it is %+v", name, k.guard)
		}
	}
}

// Voters who were left out of a restart may bring votes that nobody else has seen.
func TestACopyThatSignsARestartExpectsItsOriginalsVotesOnTheOldChain(t *testing.T) {
	restart := block.NewRestart(block.GenesisTip(base.Digest{1}, 0, rules.Latest), []base.Address{account}, nil)
	original, _ := ringOf(diskOf(usedImage()))
	ring, k := ringOf(diskOf(usedImage()))
	k.guard = Guard{State: Held, Since: 5}
	must(ring.SignRestart(k, restart, block.Forgets))
	if stops(ring, vote(t, original, 1, 4)) {
		t.Fatal("an old vote stopped the key while it was pledged")
	}
	check(t, k.Restarted(70))
	if stops(ring, vote(t, original, 1, 5)) {
		t.Fatal("an old vote stopped the key after the restart")
	}
	if !stops(ring, vote(t, original, 71, 2)) {
		t.Fatal("the original went unnoticed on the new chain")
	}
}

func TestAKeyForARestartThatNeverCameIsSpent(t *testing.T) {
	_, k := ringOf(diskOf(usedImage()))
	check(t, k.pledge(50))
	for final, want := range map[base.Round]bool{49: false, 50: true} {
		if spent := must(k.Follow(final, nil, genesis.Params{Lookback: 70})); spent != want {
			t.Errorf("after round %d spent is %t", final, spent)
		}
	}
}
