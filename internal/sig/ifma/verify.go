//go:build amd64 && !purego

package ifma

import (
	"slices"

	"golang.org/x/sys/cpu"

	"github.com/allot-ledger/allot/internal/sig/sha512x8"
)

// Supported reports whether this CPU can run a Verifier.
func Supported() bool {
	x := &cpu.X86
	return x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512VL && x.HasAVX512IFMA
}

// The two points of a signature.
const (
	key   = 0 // A
	nonce = 1 // R
)

// group is eight signatures, one a lane.
type group struct {
	points  [2]point
	scalars [2]laneScalars // what the equation at hand multiplies the points by
	k, s    [lanes]scalar  // the challenge H(R‖A‖M), reduced, and S
	// live is the lanes that hold a well-formed signature not yet found false.
	// The others have zero scalars in a batch, so their points never reach its sum.
	live laneSet
	_    [63]byte // keeps the next group aligned to cache lines
}

// Verifier checks a batch of signatures. The zero value is empty. Its memory
// grows with the batch, by about 0.8 kB a signature, and is kept for the next.
type Verifier struct {
	groups []group
	count  int

	// What Add has collected for the next group.
	encodings [2][lanes][32]byte
	responses [lanes]scalar
	hasher    sha512x8.Hasher

	*scratch
	random  []byte
	tables  [][2]table
	addends [][2]addend
	terms   []term
}

// scratch holds no pointers, so the allocator aligns it to cache lines.
type scratch struct {
	workspace
	decoder decoder
	buckets [maxBuckets]row
}

// Add appends the claim that sig is pub's signature of prefix‖msg. It keeps none of its arguments.
func (v *Verifier) Add(pub *[32]byte, sig *[64]byte, prefix, msg []byte) {
	lane := v.count % lanes
	v.encodings[key][lane], v.encodings[nonce][lane] = *pub, [32]byte(sig[:32])
	readWords(v.responses[lane][:], sig[32:])
	v.hasher.Add(sig[:32], pub[:], prefix, msg)
	v.count++
	if lane == lanes-1 {
		v.closeGroup(lanes)
	}
}

// closeGroup hashes and decodes the last n signatures, and applies every rule but the equation.
func (v *Verifier) closeGroup(n int) {
	if v.scratch == nil {
		v.scratch = new(scratch)
	}
	v.groups = resize(v.groups, len(v.groups)+1)
	g := &v.groups[len(v.groups)-1]
	valid := v.decoder.decode(&g.points, &v.encodings)
	wellFormed := valid[key] & valid[nonce] &^ v.decoder.smallOrder(&g.points[key])

	var digests [lanes]sha512x8.Digest
	v.hasher.Sum(sha512x8.SHA512, &digests)
	g.live, g.k, g.s = 0, [lanes]scalar{}, [lanes]scalar{}
	for lane := range n {
		if _, canonical := v.responses[lane].minus(order); canonical && wellFormed.has(lane) {
			var k wide
			readWords(k[:], digests[lane][:])
			g.k[lane], g.s[lane] = k.reduce(), v.responses[lane]
			g.live |= 1 << lane
		}
	}
}

// Verify returns the ascending indices of the invalid signatures, and empties v.
func (v *Verifier) Verify() (bad []int) {
	if n := v.count % lanes; n > 0 {
		v.closeGroup(n)
	}
	// One group costs less lane by lane than as a batch.
	if len(v.groups) <= 1 || !v.allHold(methodFor(v.count)) {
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
	v.straus(one, v.tables, 0, &onBase)
	v.sum.add(&g.points[nonce], &v.a)
	g.live &= v.sum.smallOrder()
}

// resize returns s with length n. New elements may hold old values.
func resize[T any](s []T, n int) []T {
	return slices.Grow(s, max(0, n-len(s)))[:n]
}
