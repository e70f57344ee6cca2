package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// The formulas are those of Hisil, Wong, Carter and Dawson, "Twisted Edwards
// Curves Revisited", for a = −1. They hold for all pairs of points on this curve.

// point is the address of eight points in extended coordinates, all loose.
type point struct{ x, y, z, t Mem }

func pointAt(m Mem) point {
	return point{m, m.Offset(elementBytes), m.Offset(2 * elementBytes), m.Offset(3 * elementBytes)}
}

// addend is the address of eight points as Y+X, Y−X, 2Z and 2dT, all tight.
type addend struct{ sum, diff, z2, t2d Mem }

func addendAt(m Mem) addend {
	p := pointAt(m)
	return addend{p.x, p.y, p.z, p.t}
}

func pointRoutines() {
	toAddend()
	addPoints("pointAdd", load, func(f field, z element, q addend) element {
		return f.mul(f.carry(z), load(q.z2, tight))
	})
	addPoints("pointAddAffine", loadLane, func(_ field, z element, _ addend) element {
		return add(z, z)
	})
	doublePoints()
}

func toAddend() {
	routine("pointToAddend", "func(out, p, d2 *byte)")
	f, out, p := newField(), addendAt(pointer("out")), pointAt(pointer("p"))
	t2d := f.mul(f.carry(load(p.t, loose)), load(pointer("d2"), tight))
	x, y := load(p.x, loose), load(p.y, loose)
	store(out.sum, f.carry(add(y, x)), tight)
	store(out.diff, f.carry(sub(y, x)), tight)
	z := load(p.z, loose)
	store(out.z2, f.carry(add(z, z)), tight)
	store(out.t2d, f.carry(t2d), tight)
	leave()
}

// addPoints emits p ± q. It subtracts as −(−p + q), which leaves q as it is in
// memory. twiceZZ gives 2·Z₁·Z₂.
func addPoints(name string, read func(Mem, uint64) element, twiceZZ func(field, element, addend) element) {
	routine(name, "func(p, q *byte, subtract uint8)")
	f, p, q, minus := newField(), pointAt(pointer("p")), addendAt(pointer("q")), laneMask("subtract")

	x, y := negateLanes(load(p.x, loose), minus), load(p.y, loose)
	diff, sum := f.carry(sub(y, x)), f.carry(add(y, x))
	a := f.mul(diff, read(q.diff, tight))
	b := f.mul(sum, read(q.sum, tight))
	t := f.carry(negateLanes(load(p.t, loose), minus))
	f.park(p, negateLanes(sub(b, a), minus), add(b, a))

	c := f.mul(t, read(q.t2d, tight))
	d := twiceZZ(f, load(p.z, loose), q)
	e, h := f.finish(p, sub(d, c), add(d, c))
	store(p.t, f.mul(e, h), loose)
	leave()
}

// doublePoints emits n doublings. Doubling does not read T, so only the last computes it.
func doublePoints() {
	routine("pointDouble", "func(p *byte, n int)")
	f, p, n := newField(), pointAt(pointer("p")), Load(Param("n"), GP64())

	Label("again")
	x, y := load(p.x, loose), load(p.y, loose)
	sum := f.carry(add(x, y))
	x, y = f.carry(x), f.carry(y)
	xx, yy := f.square(x), f.square(y)
	sum = f.square(sum)
	g, h := sub(xx, yy), add(xx, yy)
	z := f.carry(load(p.z, loose))
	f.park(p, sub(h, sum), h)
	zz := f.square(z)
	e, h := f.finish(p, add(add(zz, zz), g), g)
	DECQ(n)
	JG(LabelRef("again"))

	store(p.t, f.mul(e, h), loose)
	leave()
}

// park frees registers by keeping E and H where X and Y, already read, were.
func (f field) park(p point, e, h element) {
	store(p.x, f.carry(e), tight)
	store(p.y, f.carry(h), tight)
}

// finish stores X = EF, Y = GH and Z = FG, and returns the parked E and H.
func (f field) finish(p point, ff, g element) (e, h element) {
	g, ff = f.carry(g), f.carry(ff)
	e = load(p.x, tight)
	store(p.x, f.mul(e, ff), loose)
	store(p.z, f.mul(ff, g), loose)
	h = load(p.y, tight)
	store(p.y, f.mul(g, h), loose)
	return e, h
}
