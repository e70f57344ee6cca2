package catchup

import (
	"bytes"
	"runtime"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/ledgertest"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

func FuzzRequest(f *testing.F) {
	source := chainOf(f, 3)
	server, last := serverOf(source), source.Ledger.Final().Block()
	server.Blocks.Put(last)
	for k := wantChain; k <= wantRestarts; k++ {
		f.Add(request{kind: k, round: 3, hash: last.Hash(), positions: []uint32{0}}.encode())
		f.Add(request{kind: k, round: 1<<64 - 1, hash: last.Hash(), positions: []uint32{1<<32 - 1}, chunk: 1<<32 - 1}.encode())
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		if q, err := decodeRequest(input); err == nil && !bytes.Equal(q.encode(), input) {
			t.Fatalf("%x encodes again as %x", input, q.encode())
		}
		_, _ = server.Serve(input)
		must(t, source.Store.Err()) // No request may make the store take itself for damaged.
	})
}

func FuzzChainReply(f *testing.F) {
	vote := &block.Vote{Ballot: block.Ballot{Slot: base.Slot{Round: 1, Step: 4}}, Signature: []byte{1}}
	f.Add(chainReply{1, 2, []block.Certified{{Header: block.Header{Version: 1, Round: 1}, Certificate: block.Certificate{vote}}}}.encode())
	f.Fuzz(func(t *testing.T, input []byte) {
		if c, err := decodeChainReply(input, 0); err == nil && !bytes.Equal(c.encode(), input) {
			t.Fatalf("%x encodes again as %x", input, c.encode())
		}
	})
}

func TestAChainOfLargeCertificatesComesInPartsThatFit(t *testing.T) {
	server := serverOf(chainOf(t, 0))
	vote := &block.Vote{Ballot: block.Ballot{Slot: base.Slot{Round: 1, Step: 4}}, Signature: make([]byte, block.MaxSignatureBytes)}
	var chain []block.Certified
	for r := range base.Round(gossip.MaxChain) {
		chain = append(chain, block.Certified{Header: block.Header{Version: 1, Round: r + 1}, Certificate: block.Certificate{vote, vote, vote, vote, vote}})
	}
	server.Tentative = func() []block.Certified { return chain }
	raw, err := server.Serve(request{kind: wantChain}.encode())
	must(t, err)
	reply, err := decodeChainReply(raw, 0)
	must(t, err)
	if one := len(chain[0].Append(nil)); len(raw) > gossip.ReplyChainBytes+one+20 || len(reply.chain) == 0 || reply.last != gossip.MaxChain {
		t.Fatalf("the reply has %d headers in %d bytes", len(reply.chain), len(raw))
	}
}

// A payment with nearly all fields left out is short on the wire, and as large as any once decoded.
func TestTinyPaymentsDoNotTakeManyTimesTheirSize(t *testing.T) {
	if testing.Short() {
		t.Skip("under the race detector, sync.Pool throws buffers away at random")
	}
	const maxGrowth = 7 // Six for the decoded fields, and one for each group's own copy of its bytes.
	sender := ledgertest.NewUser(1)
	for name, s := range map[string]txn.Signed{
		"unsigned": {Transaction: txn.Transaction{Type: txn.Pay}},
		"signed":   (&txn.Transaction{Type: txn.Pay, Sender: sender.Address}).Sign(sender.Key),
	} {
		one := txn.EncodeFile([]txn.Signed{s})
		raw := bytes.Repeat(one, gossip.MaxBatchBytes/len(one))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, _ = block.DecodePayset(raw)
		runtime.ReadMemStats(&after)
		if took := int(after.TotalAlloc - before.TotalAlloc); took > maxGrowth*len(raw) {
			t.Errorf("%s payments of %d bytes take %d times their size", name, len(one), took/len(raw))
		}
	}
}
