package avm

import (
	"slices"

	"github.com/consensys/gnark-crypto/ecc"
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	blsfr "github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
	bn "github.com/consensys/gnark-crypto/ecc/bn254"
	bnfr "github.com/consensys/gnark-crypto/ecc/bn254/fr"
)

const (
	scalarBytes = 32
	// fewPoints is the most that Algorand multiplies one by one. Outside the subgroup, that gives another sum.
	fewPoints = 2
)

var (
	ecGroups = choices("EC", "BN254g1", "BN254g2", "BLS12_381g1", "BLS12_381g2")

	bnG1 = curve[bn.G1Affine, bn.G1Jac, bnfr.Element, *bn.G1Affine, *bn.G1Jac, *bnfr.Element]{
		width: 32, count: 2, lattice: bnLattice,
		elements: func(p *bn.G1Affine) []element { return []element{&p.X, &p.Y} },
		mapX:     func(p *bn.G1Affine) bn.G1Affine { return bn.MapToG1(p.X) },
		twin:     func(p *bn.G1Affine) { p.X.Mul(&p.X, bnOmega) },
	}
	bnG2 = curve[bn.G2Affine, bn.G2Jac, bnfr.Element, *bn.G2Affine, *bn.G2Jac, *bnfr.Element]{
		width: 32, count: 4, lattice: bnLattice,
		elements: func(p *bn.G2Affine) []element { return []element{&p.X.A0, &p.X.A1, &p.Y.A0, &p.Y.A1} },
		mapX:     func(p *bn.G2Affine) bn.G2Affine { return bn.MapToG2(p.X) },
		twin:     func(p *bn.G2Affine) { p.X.MulByElement(&p.X, bnOmega).MulByElement(&p.X, bnOmega) },
	}
	blsG1 = curve[bls.G1Affine, bls.G1Jac, blsfr.Element, *bls.G1Affine, *bls.G1Jac, *blsfr.Element]{
		width: 48, count: 2, lattice: blsLattice,
		elements: func(p *bls.G1Affine) []element { return []element{&p.X, &p.Y} },
		mapX:     func(p *bls.G1Affine) bls.G1Affine { return bls.MapToG1(p.X) },
		twin:     func(p *bls.G1Affine) { p.X.Mul(&p.X, blsOmega) },
	}
	blsG2 = curve[bls.G2Affine, bls.G2Jac, blsfr.Element, *bls.G2Affine, *bls.G2Jac, *blsfr.Element]{
		width: 48, count: 4, lattice: blsLattice,
		elements: func(p *bls.G2Affine) []element { return []element{&p.X.A0, &p.X.A1, &p.Y.A0, &p.Y.A1} },
		mapX:     func(p *bls.G2Affine) bls.G2Affine { return bls.MapToG2(p.X) },
		twin:     func(p *bls.G2Affine) { p.X.MulByElement(&p.X, blsOmega).MulByElement(&p.X, blsOmega) },
	}
)

// ecGroup is the opcodes that work within one group of points.
type ecGroup interface {
	add(*machine)
	multiply(*machine)
	multiplyMany(*machine)
	inSubgroup(*machine)
	mapTo(*machine)
}

func onGroup(run func(ecGroup, *machine)) func(*machine) {
	groups := []ecGroup{bnG1, bnG2, blsG1, blsG2}
	return func(m *machine) { run(groups[m.field(ecGroups, 0)], m) }
}

type element interface {
	SetBytesCanonical([]byte) error
	Marshal() []byte
}

type point[P, J, S any] interface {
	*P
	Add(a, b *P) *P
	Neg(*P) *P
	FromJacobian(*J) *P
	MultiExp([]P, []S, ecc.MultiExpConfig) (*P, error)
	IsOnCurve() bool
	IsInSubGroup() bool
}

type jacobian[P, J any] interface {
	*J
	DoubleAssign() *J
	AddMixed(*P) *J
}

type scalar[S any] interface {
	*S
	SetBytes([]byte) *S
}

// curve is a group whose points are a P, or a J while they are summed, and whose scalars are an S.
type curve[P, J, S any, PP point[P, J, S], JP jacobian[P, J], SP scalar[S]] struct {
	width, count int // A point is count elements of width bytes.
	elements     func(*P) []element
	mapX         func(*P) P
	twin         func(*P) // Scales x by a cube root of one.
	lattice      *ecc.Lattice
}

// fill sets as many of a point's elements as b holds.
func (c curve[P, J, S, PP, JP, SP]) fill(b []byte) *P {
	p := new(P)
	for i, e := range c.elements(p)[:len(b)/c.width] {
		if e.SetBytesCanonical(b[i*c.width:][:c.width]) != nil {
			fail("field element %s larger than modulus", number(b[i*c.width:][:c.width]))
		}
	}
	return p
}

func (c curve[P, J, S, PP, JP, SP]) read(b []byte) PP {
	if len(b) != c.width*c.count {
		fail("bad length %d. Expected %d", len(b), c.width*c.count)
	}
	p := PP(c.fill(b))
	require(p.IsOnCurve(), "point not on curve")
	return p
}

func (c curve[P, J, S, PP, JP, SP]) readAll(b []byte, inSubgroup bool) (points []P) {
	size := c.width * c.count
	if len(b)%size != 0 {
		fail("bad length %d. Expected %d multiple", len(b), size)
	}
	require(len(b) > 0, "empty input")
	for chunk := range slices.Chunk(b, size) {
		p := c.read(chunk)
		require(!inSubgroup || p.IsInSubGroup(), "wrong subgroup")
		points = append(points, *p)
	}
	return points
}

func (c curve[P, J, S, PP, JP, SP]) push(m *machine, p *P) {
	var b []byte
	for _, e := range c.elements(p) {
		b = append(b, e.Marshal()...)
	}
	m.pushBytes(b)
}

func (c curve[P, J, S, PP, JP, SP]) add(m *machine) {
	b, a := m.popBytes(), c.read(m.popBytes())
	c.push(m, PP(new(P)).Add(a, c.read(b)))
}

func (c curve[P, J, S, PP, JP, SP]) multiply(m *machine) {
	k := m.popBytes()
	if len(k) > scalarBytes {
		fail("ec_scalar_mul scalar len is %d, exceeds %d", len(k), scalarBytes)
	}
	c.push(m, c.times(*c.read(m.popBytes()), number(k)))
}

func (c curve[P, J, S, PP, JP, SP]) multiplyMany(m *machine) {
	b, points := m.popBytes(), c.readAll(m.popBytes(), false)
	if len(b) != scalarBytes*len(points) {
		fail("bad scalars length %d. Expected %d", len(b), scalarBytes*len(points))
	}
	if len(points) <= fewPoints {
		sum := PP(new(P))
		for i, p := range points {
			sum.Add(sum, c.times(p, number(b[i*scalarBytes:][:scalarBytes])))
		}
		c.push(m, sum)
		return
	}
	scalars := make([]S, len(points))
	for i := range scalars {
		SP(&scalars[i]).SetBytes(b[i*scalarBytes:][:scalarBytes])
	}
	c.push(m, must(PP(new(P)).MultiExp(points, scalars, ecc.MultiExpConfig{NbTasks: 1})))
}

func (c curve[P, J, S, PP, JP, SP]) inSubgroup(m *machine) {
	m.push(truth(c.read(m.popBytes()).IsInSubGroup()))
}

func (c curve[P, J, S, PP, JP, SP]) mapTo(m *machine) {
	b, size := m.popBytes(), c.width*c.count/2
	if c.count == 2 { // A lone element may have any number of leading zeros.
		if b = trimZeros(b); len(b) > size {
			fail("field element %s larger than modulus", number(b))
		}
		b = append(make([]byte, size-len(b)), b...)
	}
	if len(b) != size {
		fail("bad encoded element length: %d", len(b))
	}
	c.push(m, new(c.mapX(c.fill(b))))
}

func opPairingCheck(m *machine) {
	group := m.field(ecGroups, 0)
	g2, g1 := m.popBytes(), m.popBytes()
	if group%2 == 1 {
		g1, g2 = g2, g1
	}
	if group < 2 {
		m.push(truth(must(bn.PairingCheck(bnG1.readAll(g1, true), bnG2.readAll(g2, true)))))
	} else {
		m.push(truth(must(bls.PairingCheck(blsG1.readAll(g1, true), blsG2.readAll(g2, true)))))
	}
}
