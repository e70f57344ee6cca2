package duty

import (
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
)

func TestANodeIsBackBeforeTheFastestNetworkReachesItsDuty(t *testing.T) {
	const seen = 1000
	for next := base.Round(0); next < 3000; next++ {
		// The rounds in between: 191 in no time, and ten a second after those.
		soonest := time.Duration(next.Back(seen+1+191)) * 100 * time.Millisecond
		if away := Absence(genesis.FastPace, seen, next); away > MaxAbsence || away > 0 && away+reconnectTime > soonest {
			t.Fatalf("it is away for %s, and round %d can begin in %s", away, next, soonest)
		}
	}
	if short, long := Absence(genesis.FastPace, seen, seen+300), Absence(genesis.FastPace, seen, seen+2000); short < 5*time.Second || long != MaxAbsence {
		t.Fatalf("it rests only for %s and %s", short, long)
	}
}
