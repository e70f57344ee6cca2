package ba

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"
)

// The tests in this file follow the claims of the paper's section 3.

const seedsPerCase = 25

// everyCase runs check for each adversary on networks of many sizes, among them those with more
// than 3t + 1 players. In every third run, the adversary picks its players as the run goes.
func everyCase(t *testing.T, offset Step, check func(*testing.T, *network, adversary)) {
	for _, name := range []string{"silent", "flatterer", "erratic", "splitter"} {
		for _, size := range []int{1, 2, 4, 5, 6, 7, 10} {
			for seed := range uint64(seedsPerCase) {
				attack := map[string]adversary{
					"silent": silent, "flatterer": flatterer, "erratic": erratic, "splitter": splitter(offset),
				}[name]
				atStart, later := (size-1)/3, 0
				if seed%3 == 2 {
					atStart, later = later, atStart
				}
				n := newNetwork(seed, size, atStart)
				n.corruptions = later
				t.Run(fmt.Sprintf("%s/n=%d/seed=%d", name, size, seed), func(t *testing.T) { check(t, n, attack) })
			}
		}
	}
}

// inputs gives the first value to some of the players, often to all or to just enough for a
// quorum with the adversary's help. It reports whether all honest players have the same.
func inputs[V comparable](n *network, values ...V) (map[Player]V, bool) {
	n.rng.Shuffle(len(values), func(i, j int) { values[i], values[j] = values[j], values[i] })
	first := []int{len(n.honest), n.quorum() - len(n.malicious), n.rng.IntN(len(n.honest))}[n.rng.IntN(3)]
	in, distinct := make(map[Player]V), make(map[V]bool)
	for i, who := range n.honest {
		in[who] = values[0]
		if i >= first {
			in[who] = values[1+n.rng.IntN(len(values)-1)]
		}
		distinct[in[who]] = true
	}
	return in, len(distinct) == 1
}

func TestBinaryAgreementAndConsistency(t *testing.T) {
	everyCase(t, 0, func(t *testing.T, n *network, attack adversary) {
		in, same := inputs(n, Bit(0), Bit(1))
		out := run(t, n, attack, func(cfg Config, who Player) (Bit, error) { return Binary(t.Context(), cfg, in[who]) })
		first := n.honest[0]
		for who, b := range out {
			if b != out[first] || same && b != in[who] {
				t.Fatalf("inputs %v gave outputs %v", in, out)
			}
			for other := range out {
				if n.lastStep[who] > n.lastStep[other]+3 {
					t.Fatalf("players ended more than three steps apart: %v", n.lastStep)
				}
			}
		}
	})
}

type graded struct {
	value string
	grade Grade
}

func checkGraded(t *testing.T, n *network, attack adversary, in map[Player]string, same bool) map[Player]graded {
	t.Helper()
	out := run(t, n, attack, func(cfg Config, who Player) (graded, error) {
		value, grade, err := Graded(t.Context(), cfg, []byte(in[who]))
		return graded{string(value), grade}, err
	})
	for who, a := range out {
		for _, b := range out {
			if a.grade > b.grade+1 {
				t.Fatalf("condition 1: grades are two apart in %v", out)
			}
			if a.grade > None && b.grade > None && a.value != b.value {
				t.Fatalf("condition 2: two values have a grade in %v", out)
			}
		}
		if same && a != (graded{in[who], Certain}) {
			t.Fatalf("condition 3: inputs %v gave %v", in, out)
		}
	}
	return out
}

func TestGradedConsensusConditions(t *testing.T) {
	everyCase(t, 2, func(t *testing.T, n *network, attack adversary) {
		in, same := inputs(n, "", "apple", "pear\x00")
		checkGraded(t, n, attack, in, same)
	})
}

// One malicious player of four has six messages to choose, each "a", "b" or nothing.
func TestGradedConsensusAgainstEveryStrategy(t *testing.T) {
	n := newNetwork(0, 4, 1)
	spreads := make(map[[2]Grade]bool)
	for _, values := range []string{"aaa", "aab", "abc"} {
		in := make(map[Player]string)
		for i, who := range n.honest {
			in[who] = values[i : i+1]
		}
		for strategy := range 3 * 3 * 3 * 3 * 3 * 3 {
			out := checkGraded(t, n, func(n *network, _, _ Player) []byte {
				choice := strategy % 3
				strategy /= 3
				if choice == 2 {
					return nil
				}
				return message{step: n.step, kind: kindValue, value: "ab"[choice : choice+1]}.encode()
			}, in, values == "aaa")
			spreads[[2]Grade{out[n.honest[0]].grade, out[n.honest[1]].grade}] = true
		}
	}
	if !spreads[[2]Grade{None, Likely}] || !spreads[[2]Grade{Likely, Certain}] {
		t.Errorf("no strategy reached both kinds of uneven result: %v", spreads)
	}
}

type decision struct {
	value string
	ok    bool
}

func TestAgreementAndConsistency(t *testing.T) {
	contested := make(map[bool]int)
	everyCase(t, 2, func(t *testing.T, n *network, attack adversary) {
		in, same := inputs(n, "", "apple", "pear\x00")
		out := run(t, n, attack, func(cfg Config, who Player) (decision, error) {
			value, ok, err := Agree(t.Context(), cfg, []byte(in[who]))
			return decision{string(value), ok}, err
		})
		first := out[n.honest[0]]
		for who, d := range out {
			if d != first || same && d != (decision{in[who], true}) {
				t.Fatalf("inputs %v gave outputs %v", in, out)
			}
		}
		if first.ok && !slices.Contains(slices.Collect(maps.Values(in)), first.value) {
			t.Fatalf("agreed on %q, which no honest player proposed", first.value)
		}
		if !same {
			contested[first.ok]++
		}
	})
	if contested[true] == 0 || contested[false] == 0 {
		t.Errorf("contested runs did not end both with and without a value: %v", contested)
	}
}

func TestEachLoopAgreesWithProbabilityOneThird(t *testing.T) {
	for _, size := range []int{4, 7} {
		// A loop counts when the honest players go into its coin step divided.
		var loops, agreed float64
		for seed := uint64(0); loops < 400; seed++ {
			n := newNetwork(seed, size, (size-1)/3)
			run(t, n, splitter(0), func(cfg Config, who Player) (Bit, error) {
				if slices.Index(n.honest, who) < n.quorum()-len(n.malicious) {
					return Binary(t.Context(), cfg, 1)
				}
				return Binary(t.Context(), cfg, 0)
			})
			if len(n.history) < 3 || !divided(n.history[2]) {
				t.Fatalf("n=%d seed=%d: the adversary lost before the first coin", size, seed)
			}
			for coin := 2; coin+1 < len(n.history) && divided(n.history[coin]); coin += 3 {
				loops++
				if !divided(n.history[coin+1]) {
					agreed++
				}
			}
		}
		// The adversary loses when the honest coin is the bit it can force, unless it holds a
		// lesser hash with the other bit. That is 7/16 of the time at n = 4, and more than 1/3 always.
		rate := agreed / loops
		t.Logf("n=%d: %.3f of %v loops reached agreement", size, rate, loops)
		if margin := 2 * math.Sqrt(0.25/loops); rate-margin < 1.0/3 || rate > 0.5 {
			t.Errorf("n=%d: rate %.3f, want clearly above 1/3, and below 1/2 if the attack works", size, rate)
		}
	}
}

func divided(sent map[Player]message) bool {
	var seen [2]bool
	for _, m := range sent {
		seen[m.bit] = true
	}
	return seen[0] && seen[1]
}
