//go:build amd64 && !purego

package ed25519x8

import "slices"

// decoder turns encodings into points, sixteen at a time.
type decoder struct {
	u, v, uv, root [2]element
	check, t       element
	power          powerScratch
}

// decode sets points[i] to the points in encodings[i], with Z = 1. It returns
// the lanes that hold the canonical encoding of a point (RFC 8032, section
// 5.1.3). The other lanes get values within the limb bounds, but off the curve.
func (d *decoder) decode(points [2]*point, encodings [2]*[lanes][32]byte) (valid [2]laneSet) {
	var wantOdd [2]laneSet
	for i := range points {
		y := &points[i].y
		for lane := range lanes {
			e := &encodings[i][lane]
			if y.setLane(lane, e) {
				valid[i] |= 1 << lane
			}
			wantOdd[i] |= laneSet(e[31]>>7) << lane
		}
		// x² = u/v, with u = y² − 1 and v = dy² + 1, which is never zero.
		feMul(&d.t, y, y)
		feSub(&d.u[i], &d.t, &feOne)
		feMul(&d.t, &d.t, &feD)
		feAdd(&d.v[i], &d.t, &feOne)
	}
	square := d.roots()
	for i, p := range points {
		p.x = d.root[i]
		zero := d.setSign(&p.x, wantOdd[i])
		p.setAffine()
		valid[i] &= square[i] &^ (zero & wantOdd[i]) // there is no −0
	}
	return valid
}

// roots sets each d.root to a square root of d.u/d.v, and returns the lanes that have one.
func (d *decoder) roots() (square [2]laneSet) {
	for i := range d.uv {
		feMul(&d.uv[i], &d.u[i], &d.v[i])
	}
	d.power.powP58(&d.root, &d.uv)
	for i := range d.root {
		// If u/v is a square, x = u·(uv)^((p−5)/8) is a root of it or of its negative.
		x := &d.root[i]
		feMul(x, &d.u[i], x)
		feMul(&d.check, x, x)
		feMul(&d.check, &d.check, &d.v[i])
		feSub(&d.t, &d.check, &d.u[i])
		isRoot, _ := feClassify(&d.t)
		feAdd(&d.t, &d.check, &d.u[i])
		isRootOfNegative, _ := feClassify(&d.t)
		feMul(&d.t, x, &feSqrtM1)
		feReplace(x, &d.t, ^isRoot)
		square[i] = isRoot | isRootOfNegative
	}
	return square
}

// setSign negates x where that makes it odd or even as wanted, and returns the lanes where it is zero.
func (d *decoder) setSign(x *element, wantOdd laneSet) laneSet {
	zero, odd := feClassify(x)
	feSub(&d.t, &feZero, x)
	feReplace(x, &d.t, odd^wantOdd)
	return zero
}

// normalize brings points to Z = 1 with one inversion: 1/Z = Z^(p−2) = (Z^((p−5)/8))^8·Z³.
// It returns the lanes where no Z was zero.
func (d *decoder) normalize(points ...*point) laneSet {
	all := &d.uv[0]
	*all = feOne
	for _, p := range points {
		p.t = *all // The product of those before, until T is made anew.
		feMul(all, all, &p.z)
	}
	d.uv[1] = *all
	zero, _ := feClassify(all)
	d.power.powP58(&d.root, &d.uv)
	feSquarePair(&d.root, &d.root, 3)
	inverse := &d.root[0]
	for range 3 {
		feMul(inverse, inverse, all)
	}
	for _, p := range slices.Backward(points) {
		feMul(&p.t, &p.t, inverse)
		feMul(inverse, inverse, &p.z)
		feMul(&p.x, &p.x, &p.t)
		feMul(&p.y, &p.y, &p.t)
		p.setAffine()
	}
	return ^zero
}

// encode returns the encodings of points with Z = 1.
func (p *point) encode() (out [lanes][32]byte) {
	_, odd := feClassify(&p.x)
	for lane := range out {
		out[lane] = p.y.lane(lane)
		out[lane][31] |= byte(odd>>lane) << 7
	}
	return out
}

// smallOrder returns the lanes of small order in a point fresh from decode.
// Orders 1 and 2 have x = 0, order 4 has y = 0, and order 8 doubles to y = 0,
// which means x² + y² = 0.
func (d *decoder) smallOrder(p *point) laneSet {
	feMul(&d.t, &p.x, &p.x)
	feMul(&d.check, &p.y, &p.y)
	feAdd(&d.t, &d.t, &d.check)
	feMul(&d.t, &d.t, &p.t)
	zero, _ := feClassify(&d.t)
	return zero
}
