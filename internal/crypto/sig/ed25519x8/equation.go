//go:build amd64 && !purego

package ed25519x8

import "crypto/rand"

// method is a way to compute the batch equation's sum.
type method struct {
	buckets bool // Pippenger's, or else Straus's
	windows windows
}

// The batch sizes from which each method is fastest, by BenchmarkMethods.
const (
	minThirds, minKnownThirds = 57, 16
	minOctets, minKnownOctets = 384, 192
)

func methodFor(signatures int, known bool) method {
	switch {
	case signatures >= minOctets, known && signatures >= minKnownOctets:
		return method{true, octets}
	case signatures >= minThirds, known && signatures >= minKnownThirds:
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
	v.straus(v.groups, v.tables, [2]uint{key: scalarBits, nonce: shortBits}, &inLanes)
	v.sum.fold(0)
}

// sumByBuckets puts the long terms first. A known key's scalar, like B's, is two short ones: its
// upper half goes with [2^128]A. The bias repeats, so each half reads as biased too.
func (v *Verifier) sumByBuckets(onBase scalar, ws windows) {
	v.addends, v.terms = resize(v.addends, len(v.groups)), v.terms[:0]
	for i := range v.groups {
		if g := &v.groups[i]; !g.known {
			v.appendTerms(g, &v.addends[i][key], &g.points[key], g.scalars[key][:])
		}
	}
	long := len(v.terms)
	for i := range v.groups {
		g := &v.groups[i]
		v.appendTerms(g, &v.addends[i][nonce], &g.points[nonce], g.scalars[nonce][:2])
		if g.known {
			v.appendTerms(g, &v.addends[i][key], &g.points[key], g.scalars[key][:2])
			v.appendTerms(g, &v.addends[i][2], &g.far, g.scalars[key][2:])
		}
	}
	b, s := basePoint(), onBase.plus(ws.bias())
	v.terms = append(v.terms, term{&b.addend.x[0][0], scalar{s[0], s[1]}}, term{&b.far.x[0][0], scalar{s[2], s[3]}})
	v.pippenger(v.terms, long, ws, &v.buckets)
}

// appendTerms adds the multiples of p in a group's live lanes, by way of a.
func (v *Verifier) appendTerms(g *group, a *addend, p *point, words [][lanes]uint64) {
	a.set(p)
	for lane := range lanes {
		if g.live.has(lane) {
			v.terms = append(v.terms, term{point: &a.x[0][lane]})
			for i := range words {
				v.terms[len(v.terms)-1].scalar[i] = words[i][lane]
			}
		}
	}
}
