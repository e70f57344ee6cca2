//go:build amd64 && !purego

package ed25519x8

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
		feMul(&d.uv[i], &d.u[i], &d.v[i])
	}
	d.power.powP58(&d.root, &d.uv)
	for i := range points {
		p := points[i]
		// If u/v is a square, x = u·(uv)^((p−5)/8) is a root of it or of its negative.
		feMul(&p.x, &d.u[i], &d.root[i])
		feMul(&d.check, &p.x, &p.x)
		feMul(&d.check, &d.check, &d.v[i])
		feSub(&d.t, &d.check, &d.u[i])
		isRoot, _ := feClassify(&d.t)
		feAdd(&d.t, &d.check, &d.u[i])
		isRootOfNegative, _ := feClassify(&d.t)
		feMul(&d.t, &p.x, &feSqrtM1)
		feReplace(&p.x, &d.t, ^isRoot)

		zero, odd := feClassify(&p.x)
		feSub(&d.t, &feZero, &p.x)
		feReplace(&p.x, &d.t, odd^wantOdd[i])
		p.setAffine()

		valid[i] &= (isRoot | isRootOfNegative) &^ (zero & wantOdd[i]) // there is no −0
	}
	return valid
}

// normalize brings points to Z = 1, by way of 1/Z = Z^(p−2) = (Z^((p−5)/8))^8·Z³.
func (d *decoder) normalize(p *point) {
	d.uv = [2]element{p.z, p.z}
	d.power.powP58(&d.root, &d.uv)
	feSquarePair(&d.root, &d.root, 3)
	inverse := &d.root[0]
	for range 3 {
		feMul(inverse, inverse, &p.z)
	}
	feMul(&p.x, &p.x, inverse)
	feMul(&p.y, &p.y, inverse)
	p.setAffine()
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
