//go:build amd64 && !purego

package ed25519x8

// point is eight curve points in extended coordinates: x = X/Z, y = Y/Z, xy = T/Z.
type point struct{ x, y, z, t element }

// addend is eight points made ready to be added: Y+X, Y−X, 2Z and 2dT, with
// tight limbs.
type addend struct{ x, y, z, t element }

// row is one lane of a point or an addend. Tables and buckets are rows, so that
// each lane can pick its own.
type row [4 * len(element{})]uint64

var (
	identity       = point{y: feOne, z: feOne}
	identityRow    = row{5: 1, 10: 1}
	identityAddend = row{0: 1, 5: 1, 10: 2}
)

//go:noescape
func pointToAddend(out *addend, p *point, d2 *element)

// pointAdd adds q to p, or subtracts it in the given lanes.
//
//go:noescape
func pointAdd(p *point, q *addend, subtract laneSet)

// pointAddAffine is pointAdd with one point for all lanes. q points at that
// point's first limb in an addend, and its Z must be 1.
//
//go:noescape
func pointAddAffine(p *point, q *uint64, subtract laneSet)

// pointDouble doubles p n ≥ 1 times.
//
//go:noescape
func pointDouble(p *point, n int)

// gather and scatter do not check the indices. Call them with a window's
// choices, or else through load and store.
//
//go:noescape
func gather(out *point, rows *row, index *rowIndex)

//go:noescape
func scatter(rows *row, index *rowIndex, in *point)

// rowIndex names a row for each lane.
type rowIndex [lanes]uint32

// strided returns the index of row first + lane·stride for each lane.
func strided(first, stride int) (index rowIndex) {
	for lane := range index {
		index[lane] = uint32(first + lane*stride)
	}
	return index
}

func (x *rowIndex) check(rows []row) {
	_ = rows[max(x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7])]
}

func (p *point) load(rows []row, index *rowIndex) {
	index.check(rows)
	gather(p, &rows[0], index)
}

func (p *point) store(rows []row, index *rowIndex) {
	index.check(rows)
	scatter(&rows[0], index, p)
}

func (a *addend) store(rows []row, index *rowIndex) { (*point)(a).store(rows, index) }

func (a *addend) set(p *point) { pointToAddend(a, p, &feD2) }

// setAffine completes points of which x and y are set.
func (p *point) setAffine() {
	p.z = feOne
	feMul(&p.t, &p.x, &p.y)
}

// add adds q to p, by way of scratch.
func (p *point) add(q *point, scratch *addend) {
	scratch.set(q)
	pointAdd(p, scratch, 0)
}

func (p *point) negate() {
	feSub(&p.x, &feZero, &p.x)
	feSub(&p.t, &feZero, &p.t)
}

// smallOrder returns the lanes where [8]p is the identity.
func (p *point) smallOrder() laneSet {
	q := *p
	pointDouble(&q, 3)
	feSub(&q.y, &q.y, &q.z)
	xZero, _ := feClassify(&q.x)
	yOne, _ := feClassify(&q.y)
	// No point has Z = 0, but (0, 0, 0, 0) would pass both tests and absorb any sum.
	zZero, _ := feClassify(&q.z)
	return xZero & yOne &^ zZero
}

// fold leaves Σ 2^(shift·i)·p[i] in lane 0, and no meaning in the others.
func (p *point) fold(shift int) {
	var rows [lanes]row
	var upper point
	var scratch addend
	inOrder := strided(0, 1)
	for half := lanes / 2; half > 0; half /= 2 {
		var index rowIndex
		for lane := range half {
			index[lane] = uint32(half + lane)
		}
		p.store(rows[:], &inOrder)
		upper.load(rows[:], &index)
		if shift > 0 {
			pointDouble(&upper, shift*half)
		}
		p.add(&upper, &scratch)
	}
}
