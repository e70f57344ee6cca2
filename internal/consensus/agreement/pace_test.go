package agreement

import (
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/chain/genesis"
)

func TestNoThousandRoundsPassInEightySeconds(t *testing.T) {
	p := newPace(genesis.LAN(genesis.Protocol2), 0)
	random, ends, burst := seeded(), []Time{time.Hour}, 0
	for i := 1; i < 20_000; i++ {
		now := max(ends[i-1], p.earliestStart())
		if random.IntN(3000) == 0 {
			now += time.Minute
		}
		p.roundEnded(now)
		if now == ends[i-1] {
			burst++
		}
		if ends = append(ends, now); i >= 1000 && now-ends[i-999] < 80*time.Second {
			t.Fatalf("1,000 rounds took %s", now-ends[i-999])
		}
	}
	if burst < int(genesis.FastPace.Burst) {
		t.Errorf("only %d rounds came in bursts", burst)
	}
}

func TestTheCredentialWaitFollowsArrivals(t *testing.T) {
	p := newPace(genesis.LAN(genesis.Protocol2), 0)
	for range 100 {
		p.heardAfter(5 * time.Millisecond)
		p.roundEnded(0)
	}
	if wait := p.credentialWait(); wait < 10*time.Millisecond || wait > 25*time.Millisecond {
		t.Errorf("after quick credentials the wait is %s", wait)
	}
	p.heardAfter(time.Hour)
	if p.credentialWait() != 500*time.Millisecond {
		t.Errorf("after a late credential the wait is %s, not 2λ", p.credentialWait())
	}
}
