package merkle

import (
	"testing"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/allot-ledger/allot/internal/base"
)

func TestProofsAreThoseOfRFC6962(t *testing.T) {
	var leaves []base.Digest
	for size := 1; size <= 40; size++ {
		leaves = append(leaves, Leaf([]byte{byte(size)}))
		root := Root(leaves)
		for i, leaf := range leaves {
			proof := Prove(leaves, i)
			var hashes tlog.RecordProof
			for _, sibling := range proof {
				hashes = append(hashes, tlog.Hash(sibling.Hash))
			}
			if err := tlog.CheckRecord(hashes, int64(size), tlog.Hash(root), int64(i), tlog.Hash(leaf)); err != nil {
				t.Fatalf("leaf %d of %d: %v", i, size, err)
			}
			if proof.Root(leaf) != root || proof.Root(Leaf(nil)) == root {
				t.Fatalf("leaf %d of %d: the proof does not single out its leaf", i, size)
			}
		}
	}
}
