//go:build amd64 && !purego

package ed25519x8

import "slices"

// Pippenger's method: each point is added to the bucket of its digit, window by
// window. Lane i takes the windows in bits 16i to 16i+15 of one half of the
// scalar. So all lanes add the same point, and no two share a bucket.

// maxBuckets is the number of rows that the widest window needs.
const maxBuckets = lanes * (1<<7 + 1)

// term is a point with Z = 1, given as a lane of an addend, and its biased scalar.
type term struct {
	point  *uint64
	scalar scalar
}

// pippenger leaves the sum of the terms in lane 0 of w.sum. Only the first long
// terms have more than 128 bits.
func (w *workspace) pippenger(terms []term, long int, ws windows, buckets *[maxBuckets]row) {
	w.sum = identity
	if long > 0 {
		w.addHalf(terms[:long], 1, ws, buckets)
		// The lower half doubles the sum between its windows too.
		pointDouble(&w.sum, shortBits-(sliceBits-int(ws[len(ws)-1])))
	}
	w.addHalf(terms, 0, ws, buckets)
	w.sum.fold(sliceBits)
}

// addHalf adds one half's windows to w.sum by Horner's rule.
func (w *workspace) addHalf(terms []term, half int, ws windows, buckets *[maxBuckets]row) {
	shift := uint(sliceBits)
	for i := len(ws) - 1; i >= 0; i-- {
		width := ws[i]
		if shift < sliceBits {
			pointDouble(&w.sum, int(width))
		}
		shift -= width
		rows := buckets[:lanes*tableRows(width)]
		w.fillBuckets(rows, terms, half, shift, width)
		w.addBuckets(rows)
	}
}

func (w *workspace) fillBuckets(rows []row, terms []term, half int, shift, width uint) {
	for i := range rows {
		rows[i] = identityRow
	}
	win := newWindow(shift, width, rows, tableRows(width))
	// Choosing ahead keeps each gather from waiting for its addresses.
	var choices [32]choice
	for run := range slices.Chunk(terms, len(choices)) {
		for i := range run {
			chooseFromSlices(&choices[i], (*[2]uint64)(run[i].scalar[2*half:]), &win)
		}
		for i := range run {
			c := &choices[i]
			gather(&w.p, &rows[0], &c.index)
			pointAddAffine(&w.p, run[i].point, c.negative)
			scatter(&rows[0], &c.index, &w.p)
		}
	}
}

// addBuckets adds Σ d·bucket[d] to w.sum, as a sum of running sums. Bucket 0 is never read.
func (w *workspace) addBuckets(rows []row) {
	stride := len(rows) / lanes
	running := &w.q
	*running = identity
	for d := stride - 1; d > 0; d-- {
		index := strided(d, stride)
		w.p.load(rows, &index)
		running.add(&w.p, &w.a)
		w.sum.add(running, &w.a)
	}
}
