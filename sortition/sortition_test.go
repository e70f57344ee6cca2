package sortition

import (
	"bytes"
	"crypto/sha256"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

// draws stands in for a VRF: a seeded stream of uniform outputs.
func draws(seed byte) func() Output {
	source := rand.NewChaCha8([32]byte{seed})
	return func() (out Output) {
		_, _ = source.Read(out[:]) // never fails
		return out
	}
}

func ratio[N, D ~uint64](numerator N, denominator D) *big.Rat {
	return new(big.Rat).SetFrac(new(big.Int).SetUint64(uint64(numerator)), new(big.Int).SetUint64(uint64(denominator)))
}

var outputs = new(big.Int).Lsh(big.NewInt(1), 256)

// below is the paper's test of a credential against a probability, in exact fractions.
func below(out Output, p *big.Rat) Weight {
	if new(big.Rat).SetFrac(new(big.Int).SetBytes(out[:]), outputs).Cmp(p) < 0 {
		return 1
	}
	return 0
}

// around returns outputs on both sides of p, where rounding would show, and the two extremes.
func around(p *big.Rat) []Output {
	edge := new(big.Int).Div(new(big.Int).Mul(p.Num(), outputs), p.Denom())
	outs := []Output{{}, Output(bytes.Repeat([]byte{0xff}, 32))}
	for delta := int64(-1); delta <= 1; delta++ {
		if x := new(big.Int).Add(edge, big.NewInt(delta)); x.Sign() >= 0 && x.Cmp(outputs) < 0 {
			outs = append(outs, Output(x.FillBytes(make([]byte, 32))))
		}
	}
	return outs
}

func TestCopies(t *testing.T) {
	for _, c := range []struct {
		stake, total       Stake
		committee, certain Weight
		remainder          Stake
	}{
		{3_700_000, 1_000_000_000, 1000, 3, 700_000_000}, // the paper's example
		{1, 4, 4000, 1000, 0},
		{0, 10, 4000, 0, 0},
		{5, 0, 4000, 0, 0},
		{11, 10, 4000, 4000, 0},
		{math.MaxUint64, math.MaxUint64, math.MaxUint64, math.MaxUint64, 0},
	} {
		if certain, remainder := Copies(c.stake, c.total, c.committee); certain != c.certain || remainder != c.remainder {
			t.Errorf("%+v: got %d and %d", c, certain, remainder)
		}
		if got := Select(Output{}, c.stake, c.total, c.committee); c.remainder == 0 && got != c.certain {
			t.Errorf("%+v: selected %d copies with no remainder", c, got)
		}
	}
}

func TestSelectIsExact(t *testing.T) {
	rng, draw := rand.New(rand.NewPCG(1, 2)), draws(1)
	for range 2000 {
		total := Stake(max(1, rng.Uint64()>>rng.IntN(64)))
		stake, committee := Stake(1+rng.Uint64N(uint64(total))), Weight(rng.Uint64()>>rng.IntN(64))
		share := new(big.Rat).Mul(ratio(stake, total), ratio(committee, Stake(1)))
		whole := new(big.Int).Div(share.Num(), share.Denom())
		fraction := share.Sub(share, new(big.Rat).SetInt(whole))
		for _, out := range append(around(fraction), draw()) {
			if got, want := Select(out, stake, total, committee), Weight(whole.Uint64())+below(out, fraction); got != want {
				t.Fatalf("Select(%x, %d, %d, %d) = %d, want %d", out, stake, total, committee, got, want)
			}
		}
	}
}

// With one unit for each of N keys, the rule is the paper's test against p = n/N.
func TestUnitStakeIsACaseOfCopies(t *testing.T) {
	const committee = 1500
	for _, users := range []Stake{committee, committee + 1, 100_000, 8_000_000_000} {
		p := ratio(Weight(committee), users)
		for _, out := range around(p) {
			if got, want := Select(out, 1, users, committee), below(out, p); got != want {
				t.Errorf("%d users, output %x: weight %d, want %d", users, out, got, want)
			}
		}
	}
}

// With at most M units on a key, the rule is the paper's test against p·a/M, where p = n·M/A.
func TestCappedStakeIsACaseOfCopies(t *testing.T) {
	const committee, total Stake = 4000, 1_000_000_000_000
	for _, limit := range []Stake{1000, 777_777, total / committee} {
		p := ratio(committee*limit, total)
		for _, stake := range []Stake{0, 1, limit / 3, limit} {
			chance := new(big.Rat).Mul(p, ratio(stake, limit))
			for _, out := range around(chance) {
				if got, want := Select(out, stake, total, Weight(committee)), below(out, chance); got != want {
					t.Errorf("cap %d, stake %d, output %x: weight %d, want %d", limit, stake, out, got, want)
				}
			}
		}
	}
}

func TestRankIsTheLeastHashOverCopies(t *testing.T) {
	out := draws(2)()
	want := Priority(bytes.Repeat([]byte{0xff}, 32))
	for weight := range Weight(200) {
		if got := Rank(out, weight); got != want || got.Coin() != want[31]%2 {
			t.Fatalf("weight %d: got %x with coin %d, want %x", weight, got, got.Coin(), want)
		}
		input := "allot/sortition/rank/v1\x00" + string(out[:]) + "\x00\x00\x00\x00\x00\x00\x00" + string([]byte{byte(weight + 1)})
		if hash := sha256.Sum256([]byte(input)); bytes.Compare(hash[:], want[:]) < 0 {
			want = hash
		}
	}
}

// The adversary spreads 20% of the money over 1,000 keys, and four honest users hold the rest.
func TestSplittingStakeWinsNoExtraRounds(t *testing.T) {
	const rounds, leaders, total, smallKeys = 5000, 35, 1_000_000, 1000
	draw := draws(3)
	type best struct {
		priority  Priority
		malicious bool
	}
	var credentialWins, rankWins, heads float64
	for range rounds {
		byCredential := best{priority: Rank(Output{}, 0)}
		byRank := byCredential
		offer := func(b *best, p Priority, malicious bool) {
			if p.Less(b.priority) {
				*b = best{p, malicious}
			}
		}
		for user := range smallKeys + 4 {
			stake, malicious := Stake(total/5), user < smallKeys
			if malicious {
				stake /= smallKeys
			}
			out := draw()
			weight := Select(out, stake, total, leaders)
			if weight == 0 {
				continue
			}
			offer(&byRank, Rank(out, weight), malicious)
			// As printed, each copy has a credential of its own and is ranked by it.
			offer(&byCredential, Priority(out), malicious)
			for range weight - 1 {
				offer(&byCredential, Priority(draw()), malicious)
			}
		}
		if byCredential.malicious {
			credentialWins++
		}
		if byRank.malicious {
			rankWins++
		}
		heads += float64(byRank.priority.Coin())
	}
	t.Logf("led %.1f%% of rounds by credential, %.1f%% by Rank", 100*credentialWins/rounds, 100*rankWins/rounds)
	if credentialWins/rounds < 0.9 {
		t.Errorf("ranking by credential gave %.3f of the rounds, want the bias to show", credentialWins/rounds)
	}
	if math.Abs(rankWins/rounds-0.2) > 0.02 || math.Abs(heads/rounds-0.5) > 0.025 {
		t.Errorf("Rank gave %.3f of the rounds and %.3f heads, want 0.2 and 0.5", rankWins/rounds, heads/rounds)
	}
}

func TestSelectionDoesNotAllocate(t *testing.T) {
	out := draws(4)()
	if n := testing.AllocsPerRun(10, func() { Rank(out, Select(out, 1, 3, 35)) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkSelect(b *testing.B) {
	out := draws(5)()
	for b.Loop() {
		Select(out, 3_700_000, 1_000_000_000, 4000)
	}
}

func BenchmarkRank1000(b *testing.B) {
	out := draws(5)()
	for b.Loop() {
		Rank(out, 1000)
	}
}
