//go:build amd64 && !purego

package ed25519x8

import "sync"

// Straus's method: each lane sums the multiples of its own points, and all of
// them share one chain of doublings.

const (
	scalarBits = 256
	shortBits  = 128 // of a random coefficient

	strausWidth = 4
	strausRows  = 1<<(strausWidth-1) + 1
	baseWidth   = 8
)

// table holds 0 to 8 times each lane's point, as addends.
type table [lanes * strausRows]row

// workspace is the points that the hot loops reuse. It lives on the heap, where
// it is aligned to cache lines as the stack is not.
type workspace struct {
	sum, p, q point
	a, b      addend
}

func (w *workspace) fill(t *table, p *point) {
	for lane := range lanes {
		t[lane*strausRows] = identityAddend
	}
	index := strided(1, strausRows)
	w.p = *p
	w.a.set(p)
	w.a.store(t[:], &index)
	for multiple := 2; multiple < strausRows; multiple++ {
		pointAdd(&w.p, &w.a, 0)
		w.b.set(&w.p)
		index = strided(multiple, strausRows)
		w.b.store(t[:], &index)
	}
}

// base holds the base point B in every lane, and its multiples from 0 to 128.
type base struct {
	addend, far addend // far is [2^128]B
	multiples   []row
}

var basePoint = sync.OnceValue(func() *base {
	var encodings [lanes][32]byte
	for lane := range lanes {
		copy(encodings[lane][:], "\x58fffffffffffffffffffffffffffffff") // y = 4/5, and 'f' is 0x66
	}
	var points [2]point
	d := new(decoder)
	d.decode([2]*point{&points[0], &points[1]}, [2]*[lanes][32]byte{&encodings, &encodings})
	pointDouble(&points[1], shortBits)
	d.normalize(&points[1])
	b := &base{multiples: make([]row, tableRows(baseWidth))}
	b.addend.set(&points[0])
	b.far.set(&points[1])
	p := identity
	for i := range b.multiples {
		var a addend
		a.set(&p)
		index := strided(i, 0)
		a.store(b.multiples, &index)
		pointAdd(&p, &b.addend, 0)
	}
	return b
})

// straus sets w.sum, lane by lane, to [onBase]B plus each group's multiples of
// A and R. The groups' scalars are biased for nibbles, and onBase for octets.
// A point whose scalar has no bits is left out, as is B if onBase is nil.
func (w *workspace) straus(groups []group, tables [][2]table, bits [2]uint, onBase *laneScalars) {
	for i := range groups {
		for which, n := range bits {
			if n > 0 {
				w.fill(&tables[i][which], &groups[i].points[which])
			}
		}
	}
	multiples := basePoint().multiples
	w.sum = identity
	for bit := uint(scalarBits); bit > 0; {
		if bit < scalarBits {
			pointDouble(&w.sum, strausWidth)
		}
		bit -= strausWidth
		win := newWindow(bit%64, strausWidth, tables[0][key][:], strausRows) // all tables have one shape
		for i := range groups {
			for which, n := range bits {
				if bit < n {
					w.addDigit(tables[i][which][:], &groups[i].scalars[which][bit/64], &win)
				}
			}
		}
		if onBase != nil && bit%baseWidth == 0 {
			win = newWindow(bit%64, baseWidth, multiples, 0)
			w.addDigit(multiples, &onBase[bit/64], &win)
		}
	}
}

func (w *workspace) addDigit(rows []row, biased *[lanes]uint64, win *window) {
	var c choice
	chooseFromWords(&c, biased, win)
	gather((*point)(&w.a), &rows[0], &c.index)
	pointAdd(&w.sum, &w.a, c.negative)
}
