// Package merkle commits to lists with the SHA-256 trees of RFC 6962.
package merkle

import (
	"crypto/sha256"
	"math/bits"
	"slices"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/crypto/sig/sha256x16"
)

// Leaf hashes one item of a list.
func Leaf(data []byte) base.Digest {
	var buffer [512]byte
	return sha256.Sum256(append(buffer[:1], data...))
}

// SetLeaves sets each leaf to Leaf of the item with its index.
func SetLeaves(leaves []base.Digest, item func(i int) []byte) {
	sha256x16.Sum(leaves, func(b []byte, i int) []byte { return append(append(b, 0), item(i)...) })
}

// Node hashes two subtrees.
func Node(left, right base.Digest) base.Digest {
	buffer := [65]byte{1}
	copy(buffer[1:], left[:])
	copy(buffer[33:], right[:])
	return sha256.Sum256(buffer[:])
}

// Root returns the root over hashed leaves, or zero for none.
func Root(leaves []base.Digest) base.Digest {
	return RootOfParts(1, func(int) []base.Digest { return leaves })
}

// subtreeLeaves are hashed at a time, and stay in the processor's cache. It is a power of two.
const subtreeLeaves = 1024

type subtree struct {
	leaves [subtreeLeaves]base.Digest
	above  [subtreeLeaves / 2]base.Digest
}

var subtrees = sync.Pool{New: func() any { return new(subtree) }}

// RootOfParts is Root of a list that lies in several parts.
func RootOfParts(parts int, part func(i int) []base.Digest) base.Digest {
	s := subtrees.Get().(*subtree)
	defer subtrees.Put(s)
	var top Frontier // Its leaves are the subtrees' roots.
	filled := 0
	for i := range parts {
		for rest := part(i); len(rest) > 0; {
			n := copy(s.leaves[filled:], rest)
			if rest, filled = rest[n:], (filled+n)%subtreeLeaves; filled == 0 {
				top, _ = top.Add(s.root(subtreeLeaves))
			}
		}
	}
	if filled > 0 {
		top, _ = top.Add(s.root(filled))
	}
	return top.Root()
}

// root overwrites the first n leaves. It goes level by level, so that nodes are hashed side by
// side, and an odd one out moves up as it is.
func (s *subtree) root(n int) base.Digest {
	level, room := s.leaves[:n], s.above[:]
	for len(level) > 1 {
		above := room[:len(level)/2]
		sha256x16.Sum(above, func(b []byte, i int) []byte {
			return append(append(append(b, 1), level[2*i][:]...), level[2*i+1][:]...)
		})
		level, room = append(above, level[2*len(above):]...), level
	}
	return level[0]
}

// Frontier is the right edge of an append-only tree: enough to extend it and to find its root.
// It is a value; the zero Frontier is the empty tree.
type Frontier struct {
	Size  uint64
	Peaks []base.Digest // One complete subtree for each one bit of Size, the largest first.
}

// Add returns the tree with one more leaf, and the subtrees that the leaf completes, from itself upwards.
func (f Frontier) Add(leaf base.Digest) (next Frontier, completed []base.Digest) {
	peaks, top := f.Peaks, leaf
	completed = []base.Digest{leaf}
	for range bits.TrailingZeros64(^f.Size) {
		top = Node(peaks[len(peaks)-1], top)
		peaks, completed = peaks[:len(peaks)-1], append(completed, top)
	}
	return Frontier{f.Size + 1, append(slices.Clip(peaks), top)}, completed
}

// Root equals Root of all the leaves added.
func (f Frontier) Root() (root base.Digest) {
	for i, peak := range slices.Backward(f.Peaks) {
		if i == len(f.Peaks)-1 {
			root = peak
		} else {
			root = Node(peak, root)
		}
	}
	return root
}

// Append encodes f.
func (f Frontier) Append(b []byte) []byte {
	b = codec.Append64(b, f.Size)
	for _, peak := range f.Peaks {
		b = append(b, peak[:]...)
	}
	return b
}

// ReadFrontier decodes what Append wrote.
func ReadFrontier(r *codec.Reader) Frontier {
	f := Frontier{Size: r.Uint64()}
	f.Peaks = make([]base.Digest, bits.OnesCount64(f.Size))
	for i := range f.Peaks {
		r.Fill(f.Peaks[i][:])
	}
	return f
}
