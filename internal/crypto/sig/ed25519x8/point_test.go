//go:build amd64 && !purego

package ed25519x8

import (
	"bytes"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"filippo.io/edwards25519"
)

func randomBytes(rng *rand.Rand) (b [32]byte) {
	for i := range b {
		b[i] = byte(rng.Uint32())
	}
	return b
}

func fromLittleEndian(b []byte) *big.Int {
	b = slices.Clone(b)
	slices.Reverse(b)
	return new(big.Int).SetBytes(b)
}

func toLittleEndian(n *big.Int) (b [32]byte) {
	slices.Reverse(n.FillBytes(b[:]))
	return b
}

// multiple returns [n]p for any integer, without reducing n, so that torsion counts.
func multiple(n *big.Int, p *edwards25519.Point) *edwards25519.Point {
	sum, size := edwards25519.NewIdentityPoint(), new(big.Int).Abs(n)
	for bit := size.BitLen() - 1; bit >= 0; bit-- {
		sum.Double(sum)
		if size.Bit(bit) == 1 {
			sum.Add(sum, p)
		}
	}
	if n.Sign() < 0 {
		sum.Negate(sum)
	}
	return sum
}

// randomPoint is of mixed order seven times in eight, or else of small order if so asked.
func randomPoint(rng *rand.Rand, small bool) *edwards25519.Point {
	for {
		b := randomBytes(rng)
		p, err := new(edwards25519.Point).SetBytes(b[:])
		switch {
		case err != nil:
		case small:
			return multiple(groupOrder, p)
		default:
			return p
		}
	}
}

func isSmall(p *edwards25519.Point) bool {
	return new(edwards25519.Point).MultByCofactor(p).Equal(edwards25519.NewIdentityPoint()) == 1
}

func (p *point) coordinates() [4]*element { return [4]*element{&p.x, &p.y, &p.z, &p.t} }

// setPoint writes q with the given Z, and limbs up to their bound.
func (p *point) setPoint(rng *rand.Rand, lane int, q *edwards25519.Point, z *big.Int) {
	x, y, qz, t := q.ExtendedCoordinates()
	scale := over(z, fromLittleEndian(qz.Bytes()))
	for i, c := range [][]byte{x.Bytes(), y.Bytes(), qz.Bytes(), t.Bytes()} {
		p.coordinates()[i].setValue(rng, lane, times(fromLittleEndian(c), scale), maxLoose)
	}
}

func expectPoint(t *testing.T, name string, p *point, lane int, want *edwards25519.Point) {
	t.Helper()
	x, y, z, tt := want.ExtendedCoordinates()
	scale := over(p.z.value(lane), fromLittleEndian(z.Bytes()))
	for i, c := range [][]byte{x.Bytes(), y.Bytes(), z.Bytes(), tt.Bytes()} {
		if scale.Sign() == 0 || p.coordinates()[i].value(lane).Cmp(times(fromLittleEndian(c), scale)) != 0 {
			t.Fatalf("%s, lane %d: coordinate %d is wrong", name, lane, i)
		}
	}
}

func TestGroupLaw(t *testing.T) {
	rng := start(t)
	pool := []*edwards25519.Point{edwards25519.NewIdentityPoint()}
	for i := range 24 { // few, so that p = ±q comes up
		p := randomPoint(rng, i%3 == 0)
		pool = append(pool, p, new(edwards25519.Point).Negate(p))
	}
	for round := range 256 {
		var p, q point
		var ps, qs [lanes]*edwards25519.Point
		one := round % lanes
		for lane := range lanes {
			ps[lane], qs[lane] = pool[rng.IntN(len(pool))], pool[rng.IntN(len(pool))]
			z := randomBytes(rng)
			p.setPoint(rng, lane, ps[lane], fromLittleEndian(z[:]))
			q.setPoint(rng, lane, qs[lane], fromLittleEndian(z[1:]))
		}
		q.setPoint(rng, one, qs[one], big.NewInt(1))
		var a addend
		a.set(&q)
		sum, affineSum, doubled, folded, subtract, n := p, p, p, p, laneSet(round), 1+round%5
		pointAdd(&sum, &a, subtract)
		pointAddAffine(&affineSum, &a.x[0][one], subtract)
		pointDouble(&doubled, n)
		folded.fold(n - 1)
		total := edwards25519.NewIdentityPoint()
		for lane, want := range ps {
			op := new(edwards25519.Point).Add
			if subtract.has(lane) {
				op = new(edwards25519.Point).Subtract
			}
			expectPoint(t, "add", &sum, lane, op(want, qs[lane]))
			expectPoint(t, "add affine", &affineSum, lane, op(want, qs[one]))
			expectPoint(t, "double", &doubled, lane, multiple(big.NewInt(1<<n), want))
			if p.smallOrder().has(lane) != isSmall(want) {
				t.Fatalf("smallOrder is wrong for %x", want.Bytes())
			}
			total.Add(total, multiple(big.NewInt(1<<((n-1)*lane)), want))
		}
		expectPoint(t, "fold", &folded, 0, total)
	}
	if new(point).smallOrder() != 0 {
		t.Error("(0, 0, 0, 0) passes for the identity")
	}
}

// Real points cannot have all their limbs at the bounds, so this checks the formulas as polynomials.
func TestPointFormulasAtLimbBounds(t *testing.T) {
	rng := start(t)
	expectProducts := func(name string, p *point, efgh func(lane int) [4]*big.Int) {
		var factors [lanes][4]*big.Int
		for lane := range factors {
			factors[lane] = efgh(lane)
		}
		for i, pair := range [][2]int{{0, 1}, {2, 3}, {1, 2}, {0, 3}} {
			expect(t, name, p.coordinates()[i], maxLoose, func(l int) *big.Int { return times(factors[l][pair[0]], factors[l][pair[1]]) })
		}
	}
	for round := range 256 {
		p := point{extreme(rng, maxLoose), extreme(rng, maxLoose), extreme(rng, maxLoose), extreme(rng, maxLoose)}
		q := addend{extreme(rng, maxTight), extreme(rng, maxTight), extreme(rng, maxTight), extreme(rng, maxTight)}
		subtract, one := laneSet(round), round%lanes
		addition := func(l, from int, z2 *big.Int) [4]*big.Int {
			x, y, sum, diff, t2d := p.x.value(l), p.y.value(l), q.x.value(from), q.y.value(from), q.t.value(from)
			if subtract.has(l) {
				sum, diff, t2d = diff, sum, minus(new(big.Int), t2d)
			}
			a, b, c, d := times(minus(y, x), diff), times(plus(y, x), sum), times(p.t.value(l), t2d), times(p.z.value(l), z2)
			return [4]*big.Int{minus(b, a), minus(d, c), plus(d, c), plus(b, a)}
		}
		sum, affineSum, doubled := p, p, p
		pointAdd(&sum, &q, subtract)
		expectProducts("add", &sum, func(l int) [4]*big.Int { return addition(l, l, q.z.value(l)) })
		pointAddAffine(&affineSum, &q.x[0][one], subtract)
		expectProducts("add affine", &affineSum, func(l int) [4]*big.Int { return addition(l, one, big.NewInt(2)) })
		pointDouble(&doubled, 1)
		expectProducts("double", &doubled, func(l int) [4]*big.Int {
			x, y, z := p.x.value(l), p.y.value(l), p.z.value(l)
			g := minus(times(x, x), times(y, y))
			return [4]*big.Int{times(times(x, y), big.NewInt(-2)), plus(times(plus(z, z), z), g), g, plus(times(x, x), times(y, y))}
		})
		q.set(&p)
		expect(t, "Y+X", &q.x, maxTight, func(l int) *big.Int { return plus(p.y.value(l), p.x.value(l)) })
		expect(t, "Y−X", &q.y, maxTight, func(l int) *big.Int { return minus(p.y.value(l), p.x.value(l)) })
		expect(t, "2Z", &q.z, maxTight, func(l int) *big.Int { return plus(p.z.value(l), p.z.value(l)) })
		expect(t, "2dT", &q.t, maxTight, func(l int) *big.Int { return times(p.t.value(l), feD2.value(l)) })
	}
}

func TestRowsMoveOneLaneEach(t *testing.T) {
	rng := start(t)
	for range 50 {
		p := point{extreme(rng, maxLoose), extreme(rng, maxLoose), extreme(rng, maxLoose), extreme(rng, maxLoose)}
		got, want := make([]row, 20), make([]row, 20)
		var index rowIndex
		for lane, r := range rng.Perm(len(want))[:lanes] {
			index[lane] = uint32(r)
			for word := range want[r] {
				want[r][word] = p.coordinates()[word/5][word%5][lane]
			}
		}
		var back point
		p.store(got, &index)
		back.load(want, &index)
		if !slices.Equal(got, want) || back != p {
			t.Fatalf("rows %v do not match their lanes", index)
		}
	}
	defer func() {
		if recover() == nil {
			t.Error("an index past the rows reached the assembly")
		}
	}()
	new(point).store(make([]row, 3), &rowIndex{7: 3})
}

func TestDecode(t *testing.T) {
	rng := start(t)
	var all [][32]byte
	for offset := range int64(40) {
		for _, from := range []*big.Int{big.NewInt(21), prime} { // y from 0, and y around p
			e := toLittleEndian(new(big.Int).Add(from, big.NewInt(offset-21)))
			all = append(all, e, [32]byte(append(e[:31:31], e[31]|0x80)))
		}
	}
	for bit := range 256 { // p with one bit flipped
		all = append(all, toLittleEndian(new(big.Int).SetBit(prime, bit, 1-prime.Bit(bit))))
	}
	for range 64 {
		all = append(all, [32]byte(randomPoint(rng, true).Bytes()))
	}
	for len(all) < 2048 {
		all = append(all, randomBytes(rng))
	}
	rng.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })

	var d decoder
	var points [2]point
	for chunk := range slices.Chunk(all, 2*lanes) {
		valid := d.decode([2]*point{&points[0], &points[1]}, [2]*[lanes][32]byte{(*[lanes][32]byte)(chunk), (*[lanes][32]byte)(chunk[lanes:])})
		for i, e := range chunk {
			p, lane := &points[i/lanes], i%lanes
			want, err := new(edwards25519.Point).SetBytes(e[:])
			canonical := err == nil && bytes.Equal(want.Bytes(), e[:])
			if valid[i/lanes].has(lane) != canonical {
				t.Fatalf("%x: valid = %v", e, !canonical)
			}
			if !canonical {
				continue
			}
			expectPoint(t, "decode", p, lane, want)
			if d.smallOrder(p).has(lane) != isSmall(want) {
				t.Fatalf("%x: smallOrder = %v", e, !isSmall(want))
			}
		}
	}
}
