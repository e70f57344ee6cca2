package avm_test

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

// edgy returns an integer of any length, and often one next to a power of two.
func edgy(random *rand.Rand) uint64 {
	if random.IntN(3) == 0 {
		return 1<<random.IntN(65) + random.Uint64N(3) - 1
	}
	return random.Uint64() >> random.IntN(65)
}

// join reads integers as the digits of one number, the highest first.
func join(words ...uint64) *big.Int {
	x := new(big.Int)
	for _, word := range words {
		x.Lsh(x, 64)
		x.Add(x, new(big.Int).SetUint64(word))
	}
	return x
}

// inWords writes numbers as so many integers each, or as a failure if one of them is nil or does not fit.
func inWords(count int, numbers ...*big.Int) (want string) {
	for _, x := range numbers {
		if x == nil || x.Sign() < 0 || x.BitLen() > 64*count {
			return "fails:"
		}
		for i := count - 1; i >= 0; i-- {
			word := new(big.Int).Rsh(x, uint(64*i))
			want += word.And(word, join(math.MaxUint64)).String() + " "
		}
	}
	return want
}

func divided(a, b *big.Int) (quotient, rest *big.Int) {
	if b.Sign() == 0 {
		return nil, nil
	}
	return new(big.Int).DivMod(a, b, new(big.Int))
}

func raised(a, b *big.Int) *big.Int {
	if a.Sign() == 0 && b.Sign() == 0 {
		return nil
	}
	return new(big.Int).Exp(a, b, nil)
}

func TestIntegersAgreeWithMathBig(t *testing.T) {
	n, random := notation{t, lastVersion}, rand.New(rand.NewPCG(1, 2))
	for range 100 {
		a, b, c, d := edgy(random), edgy(random), edgy(random), edgy(random)
		x, y := join(a), join(b)
		sum, product := new(big.Int).Add(x, y), new(big.Int).Mul(x, y)
		quotient, rest := divided(x, y)
		wideQuotient, _ := divided(join(a, b), join(c))
		longQuotient, longRest := divided(join(a, b), join(c, d))
		// An exponent near the greatest that fits.
		exponent := 64*(1+random.IntN(2))/max(1, x.BitLen()) + random.IntN(2)
		power := raised(x, big.NewInt(int64(exponent)))
		for source, want := range map[string]string{
			"%[1]d %[2]d; +":                   inWords(1, sum),
			"%[1]d %[2]d; addw":                inWords(2, sum),
			"%[1]d %[2]d; -":                   inWords(1, new(big.Int).Sub(x, y)),
			"%[1]d %[2]d; *":                   inWords(1, product),
			"%[1]d %[2]d; mulw":                inWords(2, product),
			"%[1]d %[2]d; /; %[1]d %[2]d; %%":  inWords(1, quotient, rest),
			"%[1]d; sqrt":                      inWords(1, new(big.Int).Sqrt(x)),
			"%[1]d %[2]d %[3]d; divw":          inWords(1, wideQuotient),
			"%[1]d %[2]d %[3]d %[4]d; divmodw": inWords(2, longQuotient, longRest),
			"%[1]d %[5]d; exp":                 inWords(1, power),
			"%[1]d %[5]d; expw":                inWords(2, power),
		} {
			asCall.expect(n, fmt.Sprintf(source, a, b, c, d, exponent), want)
		}
	}
}
