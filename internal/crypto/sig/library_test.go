package sig

import (
	"encoding/binary"
	"testing"

	"github.com/oasisprotocol/curve25519-voi/curve"
)

func TestTheLibraryKeepsRecentSignersAndNoMore(t *testing.T) {
	var keys libraryKeys
	kept := func(pub PublicKey) bool { return keys.lru.Get((*curve.CompressedEdwardsY)(&pub)) != nil }
	first := NewKey(Seed{1}).Public()
	for sighting := 1; sighting <= 2*admitOneIn; sighting++ {
		key := keys.recall(&first)
		if (key != nil) != (sighting >= admitOneIn) || key != nil && PublicKey(key.CompressedY()) != first {
			t.Fatalf("sighting %d gave %v", sighting, key)
		}
	}
	var pub PublicKey
	for y, others := uint64(0), 0; others < libraryCacheKeys; y++ {
		binary.LittleEndian.PutUint64(pub[:], y)
		keys.strangers.Store(admitOneIn - 1)
		if keys.recall(&pub) != nil {
			others++
		} else if kept(pub) {
			t.Fatalf("y = %d is off the curve, but is kept", y)
		}
	}
	if kept(first) || !kept(pub) {
		t.Errorf("a full cache keeps the oldest: %v, and the newest: %v", kept(first), kept(pub))
	}
}
