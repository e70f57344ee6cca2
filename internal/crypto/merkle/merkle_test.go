package merkle

import (
	"slices"
	"testing"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
)

func TestTreesMatchAnotherImplementationOfTheRFC(t *testing.T) {
	var frontier Frontier
	var leaves, stored []base.Digest
	read := tlog.HashReaderFunc(func(indexes []int64) (hashes []tlog.Hash, _ error) {
		for _, i := range indexes {
			hashes = append(hashes, tlog.Hash(stored[i]))
		}
		return hashes, nil
	})
	for n := range 70 {
		data := make([]byte, n*10)
		leaf := Leaf(data)
		if leaf != base.Digest(tlog.RecordHash(data)) {
			t.Fatalf("leaf %d differs", n)
		}
		earlier, earlierRoot := frontier, frontier.Root()
		var completed []base.Digest
		frontier, completed = ReadFrontier(codec.NewReader(frontier.Append(nil))).Add(leaf)
		leaves, stored = append(leaves, leaf), append(stored, completed...)
		want, _ := tlog.TreeHash(int64(n+1), read)
		if Root(leaves) != base.Digest(want) || frontier.Root() != base.Digest(want) {
			t.Fatalf("the root of %d leaves differs", n+1)
		}
		earlier.Add(base.Digest{1})
		if earlier.Root() != earlierRoot {
			t.Fatalf("adding to a tree of %d leaves changed it", n)
		}
	}
}

func TestARootIsTheSameHoweverTheListIsCut(t *testing.T) {
	var frontier Frontier
	var leaves []base.Digest
	for n := range 7*subtreeLeaves + 2 {
		if edge := (n + 1) % subtreeLeaves; edge <= 2 || edge == 600 {
			for _, size := range []int{1, 7, 16, subtreeLeaves, 3000} {
				parts := append([][]base.Digest{nil}, slices.Collect(slices.Chunk(leaves, size))...)
				if RootOfParts(len(parts), func(i int) []base.Digest { return parts[i] }) != frontier.Root() {
					t.Fatalf("the root of %d leaves in parts of %d differs", n, size)
				}
			}
		}
		leaves = append(leaves, Leaf(codec.AppendCount(nil, n)))
		frontier, _ = frontier.Add(leaves[n])
	}
}
