//go:build amd64 && !purego

package ed25519x8

import (
	"math/bits"

	"github.com/allot-ledger/allot/internal/crypto/sig/sha512x8"
)

// The two points of a signature.
const (
	key   = 0 // A
	nonce = 1 // R
)

// group is eight signatures, one a lane.
type group struct {
	encodings [2][lanes][32]byte
	points    [2]point
	far       point          // [2^128]A, if known
	scalars   [2]laneScalars // what the equation at hand multiplies the points by
	k, s      [lanes]scalar  // the challenge H(R‖A‖M), reduced, and S
	// live is the lanes that hold a well-formed signature not yet found false.
	// The others have zero scalars in a batch, so their points never reach its sum.
	live  laneSet
	known bool     // every key came as a Key
	_     [62]byte // keeps the next group aligned to cache lines
}

// Verifier checks a batch of signatures. The zero value is empty. Its memory
// grows with the batch, by about 1.4 kB a signature, and is kept for the next.
type Verifier struct {
	groups []group
	count  int

	hasher sha512x8.Hasher // Has the messages of the last group.
	recall recall

	*scratch
	random  []byte
	tables  [][2]table
	addends [][3]addend // of A, R and far
	terms   []term
}

// scratch holds no pointers, so the allocator aligns it to cache lines.
type scratch struct {
	workspace
	decoder decoder
	proof   proofScratch
	buckets [maxBuckets]row
}

func (v *Verifier) makeScratch() {
	if v.scratch == nil {
		v.scratch = new(scratch)
	}
}

// Add appends the claim that sig is pub's signature of prefix‖msg. It keeps none of its arguments.
// known is pub's Key, or nil. It helps only where all eight of a group have one, so add those first.
func (v *Verifier) Add(pub *[32]byte, known *Key, sig *[64]byte, prefix, msg []byte) {
	lane := v.count % lanes
	if lane == 0 {
		v.groups = resize(v.groups, len(v.groups)+1)
		v.groups[len(v.groups)-1].known = true
	}
	g := &v.groups[len(v.groups)-1]
	if g.known = g.known && known != nil; g.known {
		known.putInLane(g, lane)
	}
	g.encodings[key][lane], g.encodings[nonce][lane] = *pub, [32]byte(sig[:32])
	readWords(g.s[lane][:], sig[32:])
	v.hasher.Add(sig[:32], pub[:], prefix, msg)
	v.count++
	if lane == lanes-1 {
		v.closeGroup(lanes)
	}
}

// closeGroup hashes the last n signatures, and applies the rule for S.
func (v *Verifier) closeGroup(n int) {
	g := &v.groups[len(v.groups)-1]
	var digests [lanes]sha512x8.Digest
	v.hasher.Sum(sha512x8.SHA512, &digests)
	g.live = 0
	for lane := range lanes {
		if _, canonical := g.s[lane].minus(order); canonical && lane < n {
			var k wide
			readWords(k[:], digests[lane][:])
			g.k[lane] = k.reduce()
			g.live |= 1 << lane
		} else {
			g.k[lane], g.s[lane] = scalar{}, scalar{}
		}
	}
}

// decodeAll gives every group its points, and applies the rules for them.
func (v *Verifier) decodeAll() {
	v.makeScratch()
	decode := func(a *group, inA int, b *group, inB int) {
		valid := v.decoder.decode([2]*point{&a.points[inA], &b.points[inB]},
			[2]*[lanes][32]byte{&a.encodings[inA], &b.encodings[inB]})
		a.live &= valid[0]
		b.live &= valid[1]
	}
	var waiting *group // For another that lacks only R.
	for i := range v.groups {
		g := &v.groups[i]
		if !g.known {
			decode(g, key, g, nonce)
			g.live &^= v.decoder.smallOrder(&g.points[key])
			continue
		}
		g.points[key].setAffine()
		g.far.setAffine()
		if waiting == nil {
			waiting = g
		} else {
			decode(waiting, nonce, g, nonce)
			waiting = nil
		}
	}
	if g := waiting; g != nil {
		g.live &= v.decoder.decode([2]*point{&g.points[nonce], &v.p},
			[2]*[lanes][32]byte{&g.encodings[nonce], &g.encodings[nonce]})[0]
	}
}

// Verify returns the ascending indices of the invalid signatures, and empties v.
func (v *Verifier) Verify() (bad []int) {
	if n := v.count % lanes; n > 0 {
		v.closeGroup(n)
	}
	v.decodeAll()
	// One group costs less lane by lane than as a batch.
	if len(v.groups) <= 1 || !v.allHold(methodFor(v.count, v.groups[len(v.groups)-1].known)) {
		for i := range v.groups {
			v.checkLanes(v.groups[i : i+1])
		}
	}
	for i := range v.count {
		if !v.groups[i/lanes].live.has(i % lanes) {
			bad = append(bad, i)
		}
	}
	v.groups, v.count = v.groups[:0], 0
	return bad
}

// checkLanes tests [8]([k]A − [S]B + R) = 0 in each lane of one group, with no randomness.
func (v *Verifier) checkLanes(one []group) {
	g := &one[0]
	if g.live == 0 {
		return
	}
	var onBase laneScalars
	for lane := range lanes {
		g.scalars[key].set(lane, g.k[lane].plus(nibbles.bias()))
		onBase.set(lane, g.s[lane].negated().plus(octets.bias()))
	}
	v.tables = resize(v.tables, 1)
	v.straus(one, v.tables, [2]uint{key: scalarBits}, &onBase)
	v.sum.add(&g.points[nonce], &v.a)
	g.live &= v.sum.smallOrder()
}

// resize returns s with length n. New elements may hold old values.
func resize[T any](s []T, n int) []T {
	if n > cap(s) { // By doubling: append's smaller steps would leave five times the size as garbage.
		s = append(make([]T, 0, 1<<bits.Len(uint(n-1))), s...)
	}
	return s[:n]
}
