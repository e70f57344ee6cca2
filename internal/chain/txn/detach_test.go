package txn

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// A pool that keeps one transaction of a peer's batch must not thereby keep the batch.
func TestDecodedGroupsDoNotHoldTheirInput(t *testing.T) {
	plain := Transaction{Type: Pay, Sender: base.Address{1}, GenesisHash: base.Digest{2}}
	noted := plain
	noted.Note, noted.GenesisID = []byte("rent"), "test-v1"
	pair := []Transaction{noted, plain}
	AssignGroup(pair)
	var input []byte
	var want []*Group
	for _, txns := range [][]Transaction{{noted}, pair, {plain}} {
		var signed []Signed
		for _, x := range txns {
			signed = append(signed, Signed{Transaction: x, Sig: sig.Signature{3}})
		}
		g, err := NewGroup(signed)
		if err != nil {
			t.Fatal(err)
		}
		input, want = append(input, g.Raw...), append(want, g)
	}
	got, err := DecodeGroups(input, len(want))
	if err != nil {
		t.Fatal(err)
	}
	copy(input, bytes.Repeat([]byte{0xff}, len(input)))
	if !reflect.DeepEqual(got, want) {
		t.Error("the groups changed with their input, or differ from those decoded alone")
	}
}
