package catchup

import (
	"errors"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
)

// A peer that has just connected may leave its branch, and catch up, between two of the auditor's requests.
func TestAPeerThatChangesBranchYieldsNoBrokenChain(t *testing.T) {
	ours, behind := chainOf(t, 3), chainOf(t, 0)
	lost := block.Certified{Header: behind.Ledger.Final().Tip().Empty(), Certificate: block.Certificate{{Ballot: block.Ballot{Slot: base.Slot{Round: 1, Step: 5}}}}}
	server := serverOf(behind)
	server.Tentative = func() []block.Certified { return []block.Certified{lost} }
	net := netOf(honest(server))
	rival, err := FindRival(t.Context(), net, 1, ours.Ledger.Store())
	must(t, err)
	if rival == nil {
		t.Fatal("the fork was not found")
	}
	if first, err := rival.Next(t.Context()); err != nil || first.Header != lost.Header {
		t.Fatalf("the branch starts with %+v, %v", first.Header, err)
	}
	net.peers[1] = honest(serverOf(ours))
	if next, err := rival.Next(t.Context()); !errors.Is(err, errBranchLeft) {
		t.Fatalf("got block %d of another branch, which would be judged a forgery; the error is %v", next.Round, err)
	}
}
