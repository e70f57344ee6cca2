package avm_test

import (
	"fmt"
	"math/big"
	"strings"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	bn "github.com/consensys/gnark-crypto/ecc/bn254"
	"golang.org/x/crypto/sha3"
)

// curveGroup is a group of points, with what the curves' definitions say of it.
type curveGroup struct {
	modulus
	name      string
	order     *big.Int
	width     int // Of an element of the prime field, in bytes.
	quadratic bool
	generator affine
	// mapped is the library's map of the element 5, or 5 + 7i. The tests have no second implementation of that.
	mapped affine
}

var (
	bnOrder  = integer("0x30644e72e131a029b85045b68181585d2833e84879b9709143e1f593f0000001")
	bnField  = modulus{integer("0x30644e72e131a029b85045b68181585d97816a916871ca8d3c208c16d87cfd47")}
	blsOrder = integer("0x73eda753299d7d483339d80809a1d80553bda402fffe5bfeffffffff00000001")
	blsField = modulus{integer(
		"0x1a0111ea397fe69a4b1ba7b6434bacd764774b84f38512bf6730d2a0f6b0f6241eabfffeb153ffffb9feffffffffaaab")}
)

// pointOf reads x and y, or the two parts of each.
func pointOf(elements ...interface{ BigInt(*big.Int) *big.Int }) affine {
	at := func(i int) *big.Int { return elements[i].BigInt(new(big.Int)) }
	if len(elements) == 2 {
		return affine{complexInt{at(0), new(big.Int)}, complexInt{at(1), new(big.Int)}}
	}
	return affine{complexInt{at(0), at(1)}, complexInt{at(2), at(3)}}
}

// curveGroups has each curve's G1, and then its G2.
func curveGroups() []curveGroup {
	bn1 := func(p bn.G1Affine) affine { return pointOf(&p.X, &p.Y) }
	bn2 := func(p bn.G2Affine) affine { return pointOf(&p.X.A0, &p.X.A1, &p.Y.A0, &p.Y.A1) }
	bls1 := func(p bls.G1Affine) affine { return pointOf(&p.X, &p.Y) }
	bls2 := func(p bls.G2Affine) affine { return pointOf(&p.X.A0, &p.X.A1, &p.Y.A0, &p.Y.A1) }
	_, _, bnG1, bnG2 := bn.Generators()
	_, _, blsG1, blsG2 := bls.Generators()
	var bnInput bn.E2
	var blsInput bls.E2
	bnInput.SetString("5", "7")
	blsInput.SetString("5", "7")
	return []curveGroup{{
		name: "BN254g1", modulus: bnField, order: bnOrder, width: 32,
		generator: bn1(bnG1), mapped: bn1(bn.MapToG1(bnInput.A0)),
	}, {
		name: "BN254g2", modulus: bnField, order: bnOrder, width: 32, quadratic: true,
		generator: bn2(bnG2), mapped: bn2(bn.MapToG2(bnInput)),
	}, {
		name: "BLS12_381g1", modulus: blsField, order: blsOrder, width: 48,
		generator: bls1(blsG1), mapped: bls1(bls.MapToG1(blsInput.A0)),
	}, {
		name: "BLS12_381g2", modulus: blsField, order: blsOrder, width: 48, quadratic: true,
		generator: bls2(blsG2), mapped: bls2(bls.MapToG2(blsInput)),
	}}
}

// encode writes points as one string.
func (g curveGroup) encode(points ...affine) string {
	var numbers []*big.Int
	for _, p := range points {
		if g.quadratic {
			numbers = append(numbers, p.x.re, p.x.im, p.y.re, p.y.im)
		} else {
			numbers = append(numbers, p.x.re, p.y.re)
		}
	}
	return padded(g.width, numbers...)
}

func (g curveGroup) multiple(k int64) affine { return g.times(g.generator, big.NewInt(k)) }

// outsider returns a point of the curve that is not in the subgroup, or false for BN254g1, which has none.
func (g curveGroup) outsider() (affine, bool) {
	if !g.quadratic {
		return affine{realInt(0), realInt(2)}, g.name == "BLS12_381g1" // Its order is 3.
	}
	cube := func(x complexInt) complexInt { return g.mul(x, g.mul(x, x)) }
	b := g.sub(g.mul(g.generator.y, g.generator.y), cube(g.generator.x))
	for x := realInt(1); ; x = g.add(x, realInt(1)) {
		y, found := g.sqrt(g.add(cube(x), b))
		if found {
			return affine{x, y}, true
		}
	}
}

func (g curveGroup) expect(t *testing.T, opcode, want string, operands ...string) {
	t.Helper()
	asSignature.expect(notation{t, lastVersion}, strings.Join(operands, " ")+";"+opcode+" "+g.name, want)
}

func TestPointsAreAdded(t *testing.T) {
	for _, g := range curveGroups() {
		p, q := g.multiple(5), g.multiple(11)
		pairs := [][2]affine{{p, q}, {p, p}, {p, g.negate(p)}, {infinity, q}, {infinity, infinity}}
		if outsider, found := g.outsider(); found {
			pairs = append(pairs, [2]affine{p, outsider})
		}
		for _, pair := range pairs {
			g.expect(t, "ec_add", g.encode(g.plus(pair[0], pair[1])), g.encode(pair[0]), g.encode(pair[1]))
		}
	}
}

func TestPointsAreMultiplied(t *testing.T) {
	large, greatest := integer("0x"+strings.Repeat("9e3779b9", 8)), integer("0x"+strings.Repeat("ff", 32))
	for _, g := range curveGroups() {
		points := []affine{g.multiple(2), g.multiple(3), g.multiple(5), infinity}
		scalars := []*big.Int{large, greatest, big.NewInt(7), big.NewInt(9)}
		sum := infinity
		for i, p := range points {
			product := g.times(p, scalars[i])
			g.expect(t, "ec_scalar_mul", g.encode(product), g.encode(p), fmt.Sprintf("0x%x", scalars[i].Bytes()))
			sum = g.plus(sum, product)
			g.expect(t, "ec_multi_scalar_mul", g.encode(sum), g.encode(points[:i+1]...), padded(32, scalars[:i+1]...))
		}
		g.expect(t, "ec_scalar_mul", g.encode(infinity), g.encode(g.generator), padded(32, g.order))
		if outsider, found := g.outsider(); found { // From three points on, even these get their true product.
			three := g.encode(outsider, outsider, outsider)
			scalars := padded(32, big.NewInt(1), big.NewInt(2), big.NewInt(4))
			g.expect(t, "ec_multi_scalar_mul", g.encode(g.times(outsider, big.NewInt(7))), three, scalars)
		}
	}
}

func TestPointsAreChecked(t *testing.T) {
	for _, g := range curveGroups() {
		good := g.encode(g.generator)
		g.expect(t, "ec_subgroup_check", "1", good)
		g.expect(t, "ec_subgroup_check", "1", g.encode(infinity))
		if outsider, found := g.outsider(); found {
			g.expect(t, "ec_subgroup_check", "0", g.encode(outsider))
		}
		x, y := g.generator.x, g.generator.y
		for bad, want := range map[string]string{
			g.encode(affine{x, g.add(y, realInt(1))}):                          "fails: point not on curve",
			g.encode(affine{complexInt{new(big.Int).Add(x.re, g.p), x.im}, y}): "fails: larger than modulus",
			good + "00": "fails: bad length",
		} {
			g.expect(t, "ec_subgroup_check", want, bad)
			g.expect(t, "ec_add", want, bad, good)
			g.expect(t, "ec_add", want, good, bad)
			g.expect(t, "ec_scalar_mul", want, bad, "0x01")
			g.expect(t, "ec_multi_scalar_mul", want, bad, "0x01*32")
		}
	}
}

// e(6P, Q) · e(−2P, 3Q) is one, and with 4Q it is not.
func TestPairingsAreBilinear(t *testing.T) {
	groups := curveGroups()
	for i, g := range groups {
		twin := groups[i^1]
		own := g.encode(g.multiple(6), g.negate(g.multiple(2)))
		g.expect(t, "ec_pairing_check", "1", own, twin.encode(twin.generator, twin.multiple(3)))
		g.expect(t, "ec_pairing_check", "0", own, twin.encode(twin.generator, twin.multiple(4)))
		if outsider, found := g.outsider(); found {
			g.expect(t, "ec_pairing_check", "fails: wrong subgroup", g.encode(outsider), twin.encode(twin.generator))
			twin.expect(t, "ec_pairing_check", "fails: wrong subgroup", twin.encode(twin.generator), g.encode(outsider))
		}
	}
}

func TestElementsAreMappedToTheSubgroup(t *testing.T) {
	five, seven := big.NewInt(5), big.NewInt(7)
	for _, g := range curveGroups() {
		inputs, tooGreat := []string{"0x05", padded(g.width, five)}, padded(g.width, g.p)
		if g.quadratic {
			inputs, tooGreat = []string{padded(g.width, five, seven)}, padded(g.width, five, g.p)
		}
		for _, input := range inputs {
			g.expect(t, "ec_map_to", g.encode(g.mapped), input)
		}
		g.expect(t, "ec_map_to", "fails: larger than modulus", tooGreat)
		if !g.times(g.mapped, g.order).equals(infinity) {
			t.Errorf("%s maps to a point outside the subgroup", g.name)
		}
	}
}

// mimc is the cipher with exponent 5 in Miyaguchi–Preneel mode. Its constants come from hashing "seed" again and again.
func mimc(order *big.Int, rounds int, blocks ...*big.Int) *big.Int {
	keccak := func(b []byte) []byte {
		h := sha3.NewLegacyKeccak256()
		h.Write(b)
		return h.Sum(nil)
	}
	state := new(big.Int)
	for _, block := range blocks {
		x, constant := new(big.Int).Set(block), keccak([]byte("seed"))
		for range rounds {
			constant = keccak(constant)
			x.Add(x, state)
			x.Add(x, new(big.Int).SetBytes(constant))
			x.Exp(x, big.NewInt(5), order)
		}
		x.Add(x, state) // This ends the cipher, and the mode adds the state once more.
		x.Add(x, state)
		x.Add(x, block)
		state.Mod(x, order)
	}
	return state
}

func TestMiMC(t *testing.T) {
	n := notation{t, lastVersion}
	for _, c := range []struct {
		name   string
		order  *big.Int
		rounds int
	}{{"BN254Mp110", bnOrder, 110}, {"BLS12_381Mp111", blsOrder, 111}} {
		blocks := []*big.Int{big.NewInt(7), new(big.Int).Sub(c.order, big.NewInt(1))}
		asSignature.expect(n, padded(32, blocks...)+"; mimc "+c.name, padded(32, mimc(c.order, c.rounds, blocks...)))
		asSignature.expect(n, padded(32, c.order)+"; mimc "+c.name, "fails: invalid mimc input")
	}
}
