//go:build amd64 && !purego

package ifma

import "crypto/rand"

// method is a way to compute the batch equation's sum.
type method struct {
	buckets bool // Pippenger's, or else Straus's
	windows windows
}

// The batch sizes from which each method is fastest, by BenchmarkMethods.
const (
	minThirds = 57
	minOctets = 384
)

func methodFor(signatures int) method {
	switch {
	case signatures >= minOctets:
		return method{true, octets}
	case signatures >= minThirds:
		return method{true, thirds}
	}
	return method{false, nibbles}
}

// allHold tests [8](Σ [zk]A + Σ [z]R − [Σ zS]B) = 0 over the live signatures, with
// a fresh z for each. If any is false, this holds with probability at most 2^−128.
func (v *Verifier) allHold(m method) bool {
	v.random = resize(v.random, len(v.groups)*lanes*shortBits/8)
	rand.Read(v.random) // never fails: it ends the program instead
	v.sumBy(m, v.weigh(v.random, m.windows.bias()))
	return v.sum.smallOrder().has(0)
}

// sumBy leaves [onBase]B plus the groups' multiples in lane 0 of v.sum.
func (v *Verifier) sumBy(m method, onBase scalar) {
	if m.buckets {
		v.sumByBuckets(onBase, m.windows)
	} else {
		v.sumByTables(onBase)
	}
}

// weigh sets the groups' biased scalars, and returns B's, unbiased.
//
// The random bits are taken as z already biased. So z is signed, has 2^128
// equally likely values, and never carries into a 129th bit.
func (v *Verifier) weigh(random []byte, bias scalar) (onBase scalar) {
	shortBias := scalar{bias[0], bias[1]}
	var sumZS wide
	for i := range v.groups {
		g := &v.groups[i]
		for lane := range lanes {
			if !g.live.has(lane) {
				// Its points may be off the curve, so every digit must be zero:
				// a multiple of L, which reduce may return, would not do.
				g.scalars[key].set(lane, bias)
				g.scalars[nonce].set(lane, bias)
				continue
			}
			var biased scalar
			readWords(biased[:2], random[(i*lanes+lane)*shortBits/8:])
			k, s := g.k[lane], g.s[lane]
			z, negative := biased.minus(shortBias)
			if negative {
				z, _ = shortBias.minus(biased)
				k, s = k.negated(), s.negated()
			}
			var zk wide
			zk.addProduct([2]uint64(z[:2]), &k)
			sumZS.addProduct([2]uint64(z[:2]), &s)
			g.scalars[key].set(lane, zk.reduce().plus(bias))
			g.scalars[nonce].set(lane, biased)
		}
	}
	return sumZS.reduce().negated()
}

func (v *Verifier) sumByTables(onBase scalar) {
	var inLanes laneScalars
	inLanes.set(0, onBase.plus(octets.bias()))
	for lane := 1; lane < lanes; lane++ {
		inLanes.set(lane, octets.bias())
	}
	v.tables = resize(v.tables, len(v.groups))
	v.straus(v.groups, v.tables, shortBits, &inLanes)
	v.sum.fold(0)
}

func (v *Verifier) sumByBuckets(onBase scalar, ws windows) {
	v.addends = resize(v.addends, len(v.groups))
	v.terms = append(v.terms[:0], term{&basePoint().addend.x[0][0], onBase.plus(ws.bias())})
	v.appendTerms(key)
	long := len(v.terms)
	v.appendTerms(nonce)
	v.pippenger(v.terms, long, ws, &v.buckets)
}

func (v *Verifier) appendTerms(which int) {
	for i := range v.groups {
		g, a := &v.groups[i], &v.addends[i][which]
		a.set(&g.points[which])
		s := &g.scalars[which]
		for lane := range lanes {
			if g.live.has(lane) {
				v.terms = append(v.terms, term{&a.x[0][lane], scalar{s[0][lane], s[1][lane], s[2][lane], s[3][lane]}})
			}
		}
	}
}
