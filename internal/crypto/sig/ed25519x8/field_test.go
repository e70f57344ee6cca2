//go:build amd64 && !purego

package ed25519x8

import (
	"math/big"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
)

const maxLoose = 3<<59 - 1

var maxTight uint64

// TestMain runs the tests with each set of instructions that the CPU has.
func TestMain(m *testing.M) {
	maxTight = 1<<52 - 1
	if useIFMA && m.Run() != 0 {
		os.Exit(1)
	}
	useIFMA, maxTight = false, limbMask+19<<13
	m.Run()
}

var prime = new(big.Int).Sub(new(big.Int).Lsh(big.NewInt(1), 255), big.NewInt(19))

// start skips the test on a CPU that cannot run it, and returns a seeded source.
func start(tb testing.TB) *rand.Rand {
	if Instructions() == "" {
		tb.Skip("this CPU lacks AVX2 and FMA")
	}
	return rand.New(rand.NewPCG(25519, 1))
}

func mod(n *big.Int) *big.Int      { return new(big.Int).Mod(n, prime) }
func plus(a, b *big.Int) *big.Int  { return mod(new(big.Int).Add(a, b)) }
func minus(a, b *big.Int) *big.Int { return mod(new(big.Int).Sub(a, b)) }
func times(a, b *big.Int) *big.Int { return mod(new(big.Int).Mul(a, b)) }
func over(a, b *big.Int) *big.Int  { return times(a, new(big.Int).ModInverse(b, prime)) }

func (e *element) value(lane int) *big.Int {
	n := new(big.Int)
	for i := len(e) - 1; i >= 0; i-- {
		n.Lsh(n, limbBits).Add(n, new(big.Int).SetUint64(e[i][lane]))
	}
	return mod(n)
}

// setValue writes n plus a multiple of p, limb by limb, as near to bound as chance has it.
func (e *element) setValue(rng *rand.Rand, lane int, n *big.Int, bound uint64) {
	most := bound/limbMask - 1
	copies := []uint64{0, 1, most, rng.Uint64N(most + 1)}[rng.IntN(4)]
	for i := range e {
		limb := new(big.Int).Rsh(n, uint(i*limbBits))
		e[i][lane] = limb.And(limb, big.NewInt(limbMask)).Uint64() + copies*limbMask
	}
	e[0][lane] -= 18 * copies
}

// extreme returns limbs that are mostly at a bound or at the edge of a carry.
func extreme(rng *rand.Rand, bound uint64) (e element) {
	for lane := range lanes {
		choices := []uint64{0, 1, 18, 19, limbMask - 19, limbMask - 18, limbMask, limbMask + 1, maxTight, bound - limbMask, bound}
		same := rng.IntN(3 * len(choices))
		for i := range e {
			switch pick := rng.IntN(len(choices) + 4); {
			case same < len(choices):
				e[i][lane] = choices[same]
			case pick < len(choices):
				e[i][lane] = choices[pick]
			default:
				e[i][lane] = rng.Uint64N(bound + 1)
			}
		}
	}
	return e
}

// expect checks every lane's value, and that no limb is above bound.
func expect(t *testing.T, name string, got *element, bound uint64, want func(lane int) *big.Int) {
	t.Helper()
	for i := range got {
		if top := slices.Max(got[i][:]); top > bound {
			t.Fatalf("%s: limb %d is %#x, above %#x", name, i, top, bound)
		}
	}
	for lane := range lanes {
		if g, w := got.value(lane), want(lane); g.Cmp(w) != 0 {
			t.Fatalf("%s, lane %d: got %x, want %x", name, lane, g, w)
		}
	}
}

func TestFieldArithmetic(t *testing.T) {
	rng := start(t)
	for _, op := range []struct {
		name string
		fast func(out, a, b *element)
		slow func(a, b *big.Int) *big.Int
	}{{"add", feAdd, plus}, {"sub", feSub, minus}, {"mul", feMul, times}} {
		for range 1000 {
			a, b := extreme(rng, maxLoose), extreme(rng, maxLoose)
			out, inA, inB := element{}, a, b
			op.fast(&out, &a, &b)
			expect(t, op.name, &out, maxLoose, func(l int) *big.Int { return op.slow(a.value(l), b.value(l)) })
			op.fast(&inA, &inA, &b)
			op.fast(&inB, &a, &inB)
			if inA != out || inB != out {
				t.Fatalf("%s in place gives another result", op.name)
			}
		}
	}
}

func TestFieldPowers(t *testing.T) {
	rng := start(t)
	p58 := new(big.Int).Rsh(prime, 3)
	for round := range 400 {
		in := [2]element{extreme(rng, maxLoose), extreme(rng, maxLoose)}
		var out [2]element
		exponent := p58
		if n := round % 20; n == 0 {
			new(powerScratch).powP58(&out, &in)
		} else {
			feSquarePair(&out, &in, n%4+1)
			exponent = big.NewInt(2 << (n % 4))
		}
		for i := range out {
			expect(t, "power", &out[i], maxLoose, func(l int) *big.Int { return new(big.Int).Exp(in[i].value(l), exponent, prime) })
		}
	}
}

func TestFieldClassify(t *testing.T) {
	rng := start(t)
	for range 2000 {
		e := extreme(rng, maxLoose)
		for lane := range lanes / 2 { // values around 0 and p, in many forms
			e.setValue(rng, 2*lane+rng.IntN(2), mod(big.NewInt(rng.Int64N(5)*rng.Int64N(11)-20)), maxLoose)
		}
		// A value that is nonzero in one limb only.
		e.setValue(rng, rng.IntN(lanes), new(big.Int).Lsh(big.NewInt(1), rng.UintN(255)), maxLoose)
		zero, odd := feClassify(&e)
		for lane := range lanes {
			if n := e.value(lane); zero.has(lane) != (n.Sign() == 0) || odd.has(lane) != (n.Bit(0) == 1) {
				t.Fatalf("%x: zero %v, odd %v", n, zero.has(lane), odd.has(lane))
			}
		}
	}
}

func TestFieldEncoding(t *testing.T) {
	rng := start(t)
	for range 2000 {
		e := extreme(rng, maxLoose)
		e.setValue(rng, rng.IntN(lanes), mod(big.NewInt(rng.Int64N(41)-20)), maxLoose)
		for lane := range lanes {
			if got, want := e.lane(lane), toLittleEndian(e.value(lane)); got != want {
				t.Fatalf("got %x, want %x", got, want)
			}
		}
	}
}

func TestFieldReplace(t *testing.T) {
	rng := start(t)
	for where := range 256 {
		old, a := extreme(rng, maxLoose), extreme(rng, maxLoose)
		out := old
		feReplace(&out, &a, laneSet(where))
		expect(t, "replace", &out, maxLoose, func(l int) *big.Int {
			if laneSet(where).has(l) {
				return a.value(l)
			}
			return old.value(l)
		})
	}
}

func TestFieldConstants(t *testing.T) {
	d := over(big.NewInt(-121665), big.NewInt(121666))
	root := new(big.Int).Exp(big.NewInt(2), new(big.Int).Rsh(prime, 2), prime)
	expect(t, "d", &feD, maxTight, func(int) *big.Int { return d })
	expect(t, "2d", &feD2, maxTight, func(int) *big.Int { return plus(d, d) })
	expect(t, "√−1", &feSqrtM1, maxTight, func(int) *big.Int { return root })
}
