package merkle

import (
	"math/bits"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
)

// MaxProofSteps is the height of the largest tree.
const MaxProofSteps = 64

// Sibling is the subtree that joins a path at one node.
type Sibling struct {
	Left bool
	Hash base.Digest
}

// Proof leads from a leaf up to a root. It gives sides, not an index and a size as RFC 6962
// does: several sizes fit one path, so a size could be altered unnoticed.
type Proof []Sibling

// Prove returns the proof of leaves[index].
func Prove(leaves []base.Digest, index int) Proof {
	proof, _ := ProveFrom(uint64(len(leaves)), uint64(index), func(level int, n uint64) (base.Digest, error) {
		return Root(leaves[n<<level : (n+1)<<level]), nil
	})
	return proof
}

// ProveFrom returns the proof of a leaf in a tree of the given size, which must hold it.
// subtree returns the root of the n-th run of 2^level leaves.
func ProveFrom(size, index uint64, subtree func(level int, n uint64) (base.Digest, error)) (Proof, error) {
	var proof Proof
	for from, to := uint64(0), size; to-from > 1; {
		split := from + 1<<(bits.Len64(to-from-1)-1)
		left, start, end := index >= split, split, to
		if left {
			start, end, from = from, split, split
		} else {
			to = split
		}
		var sibling Frontier
		for start < end {
			level := bits.Len64(end-start) - 1
			peak, err := subtree(level, start>>level)
			if err != nil {
				return nil, err
			}
			sibling.Peaks, start = append(sibling.Peaks, peak), start+1<<level
		}
		proof = append(proof, Sibling{left, sibling.Root()})
	}
	slices.Reverse(proof)
	return proof, nil
}

// Root returns the root of the tree that has leaf at the start of the path.
func (p Proof) Root(leaf base.Digest) base.Digest {
	for _, sibling := range p {
		if sibling.Left {
			leaf = Node(sibling.Hash, leaf)
		} else {
			leaf = Node(leaf, sibling.Hash)
		}
	}
	return leaf
}

// Append encodes p.
func (p Proof) Append(b []byte) []byte {
	b = codec.AppendCount(b, len(p))
	for _, sibling := range p {
		b = append(codec.AppendBool(b, sibling.Left), sibling.Hash[:]...)
	}
	return b
}

// ReadProof decodes what Append wrote.
func ReadProof(r *codec.Reader) Proof {
	p := make(Proof, r.Count(MaxProofSteps, 1+len(base.Digest{})))
	for i := range p {
		p[i].Left = r.Bool()
		r.Fill(p[i].Hash[:])
	}
	return p
}
