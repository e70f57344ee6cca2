package sortition

import (
	"math"
	"testing"
)

// plainEqual returns the chance of each weight for accounts with equal stakes, one account at a time.
func plainEqual(mean float64, accounts int) map[int]float64 {
	certain, doubt := math.Modf(mean / float64(accounts))
	chances := map[int]float64{0: 1}
	for range accounts {
		next := map[int]float64{}
		for weight, chance := range chances {
			next[weight+int(certain)] += chance * (1 - doubt)
			next[weight+int(certain)+1] += chance * doubt
		}
		chances = next
	}
	return chances
}

// plainSplit is plainEqual for so many accounts that none has a certain vote.
func plainSplit(mean float64) map[int]float64 {
	chances, log := map[int]float64{}, -mean
	for weight := range 3*int(mean) + 100 {
		chances[weight] = math.Exp(log)
		log += math.Log(mean / float64(weight+1))
	}
	return chances
}

func plainChance(honest, malicious map[int]float64, event func(g, b int) bool) (sum float64) {
	for g, good := range honest {
		for b, bad := range malicious {
			if event(g, b) {
				sum += good * bad
			}
		}
	}
	return sum
}

func plainlyUnsafe(p Params) func(g, b int) bool {
	n, t := int(p.Committee), int(p.Threshold)
	if p.Protocol == Protocol1 {
		return func(g, b int) bool { return g <= 2*b || g+4*b >= 2*n }
	}
	return func(g, b int) bool { return g+2*b >= 2*t || 2*b >= t }
}

func TestFoundersWhoSplitTheirStakeReachTwoThresholds(t *testing.T) {
	for _, c := range []struct {
		malicious, founders int
		low, high           float64
	}{
		{malicious: 2, founders: 6, low: 0.0055, high: 0.0065},
		{malicious: 3, founders: 10, low: 2.5e-6, high: 3.5e-6},
	} {
		share, honest := float64(c.malicious)/float64(c.founders), c.founders-c.malicious
		plain := plainChance(plainEqual(4000*(1-share), honest), plainSplit(4000*share),
			func(g, b int) bool { return g+2*b >= 2*2760 })
		odds, err := paper2.HolderOdds(Holders{Malicious: share, HonestAccounts: honest})
		if err != nil {
			t.Fatal(err)
		}
		t.Logf("%d of %d: %v, and plainly %.3e", c.malicious, c.founders, odds.Overlap, plain)
		if plain < c.low || plain > c.high {
			t.Errorf("the plain sum is not from %v to %v", c.low, c.high)
		}
		if got := odds.Overlap.Float64(); got < plain || got > 1.15*plain {
			t.Errorf("%v is no close bound on %v", got, plain)
		}
	}
}

func TestHolderOddsAreNeverBelowThePlainSum(t *testing.T) {
	for _, p := range []Params{paper1, paper2} {
		for _, founders := range []int{2, 3, 4, 7, 10, 23, 101} {
			for malicious := max(1, founders/5); malicious <= founders/2; malicious++ {
				share := float64(malicious) / float64(founders)
				mean := share * float64(p.Committee)
				honest := plainEqual(float64(p.Committee)-mean, founders-malicious)
				for accounts, bad := range map[int]map[int]float64{0: plainSplit(mean), malicious: plainEqual(mean, malicious)} {
					h := Holders{Malicious: share, HonestAccounts: founders - malicious, MaliciousAccounts: accounts}
					odds, err := p.HolderOdds(h)
					if err != nil {
						t.Fatal(err)
					}
					got, plain := odds.Step.Float64(), plainChance(honest, bad, plainlyUnsafe(p))
					// Past the least bound that anyone may ask for, or far past the greatest, nothing hangs on it.
					if plain < MinFailure || plain > 3*MaxFailure {
						continue
					}
					if got < plain*(1-1e-9) {
						t.Errorf("protocol %d, %+v: %v is below the plain %v", p.Protocol, h, got, plain)
					}
					if accounts == 0 && founders <= 10 && got > 2*plain {
						t.Errorf("protocol %d, %+v: %v is far above the plain %v", p.Protocol, h, got, plain)
					}
				}
			}
		}
	}
}

func TestMalformedHoldersAreRefused(t *testing.T) {
	for _, h := range []Holders{
		{Malicious: math.NaN(), HonestAccounts: 1},
		{Malicious: 1.5, HonestAccounts: 1},
		{Malicious: 0.2},
		{Malicious: 0.2, HonestAccounts: 1, MaliciousAccounts: -1},
	} {
		if _, err := paper2.HolderOdds(h); err == nil {
			t.Errorf("%+v was taken", h)
		}
	}
}
