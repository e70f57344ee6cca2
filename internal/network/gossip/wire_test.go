package gossip

import (
	"bytes"
	"runtime"
	"slices"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/pool"
	"github.com/allot-ledger/allot/sortition"
)

func TestTheLargestMessagesOfAnHonestNodeFit(t *testing.T) {
	header := block.Header{Version: rules.Latest}
	proposal := &block.Proposal{Header: header, Signature: make([]byte, block.MaxSignatureBytes)}
	largest := votes(1, 1, block.MaxSignatureBytes)
	for _, committee := range []sortition.Weight{1, 4000} {
		c := Config{Committee: committee}
		certified := block.Certified{Header: header, Certificate: slices.Repeat(largest.Votes, int(committee+committee/4))}
		m := agreement.Message{
			Chain: []block.Certified{certified, {Header: header}}, Votes: slices.Repeat(largest.Votes, votesPerFrame+1),
			Proposals: slices.Repeat([]*block.Proposal{proposal}, maxProposals+1),
		}
		items := 0
		for _, raw := range append(framesOf(m), sealed(Offer{Groups: make([]pool.ShortID, block.MaxPaysetGroups)}.append(newFrame(kindOffer)))) {
			_, err := readLength(bytes.NewReader(raw), c.frameLimit())
			must(t, err)
			f, err := decodeFrame(raw[4:])
			must(t, err)
			items += len(f.message.Chain) + len(f.message.Proposals) + len(f.message.Votes)
		}
		if want := len(m.Chain) + len(m.Proposals) + len(m.Votes); items != want {
			t.Errorf("%d items arrive of %d", items, want)
		}
		if limit := c.replyLimit(); limit <= max(ledger.MaxManifestBytes, ledger.ChunkBytes, block.MaxHeaderBytes+genesis.MaxBlockBytes) {
			t.Errorf("a reply has at most %d bytes", limit)
		}
	}
	if limit := (Config{Committee: genesis.MaxCommittee}).frameLimit(); limit < block.MaxVotes*largest.Votes[0].Size() {
		t.Errorf("the largest committee has frames of %d bytes", limit)
	}
	for _, m := range []agreement.Message{largest, {Proposals: []*block.Proposal{proposal}}} {
		_, err := decodeGossiped(AppendMessage(nil, m))
		must(t, err)
	}
	if _, err := decodeBatch(codec.AppendBlob(make([]byte, 8), make([]byte, txn.MaxGroupBytes))); err != nil {
		t.Errorf("the largest group is no batch: %v", err)
	}
}

func allocated(f func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}

func TestDecodingTakesLittleMoreMemoryThanArrives(t *testing.T) {
	const slack = 2 * eagerBytes
	lie := []byte{0, 0xff, 0xff, 0xff}
	if n := allocated(func() { _, _ = readFrame(bytes.NewReader(lie), 32<<20) }); n > slack {
		t.Errorf("a length that lies takes %d bytes", n)
	}
	for name, raw := range map[string][]byte{
		"the smallest votes": AppendMessage([]byte{byte(kindMessage)}, votes(1, block.MaxVotes, 1)),
		"an offer":           Offer{Groups: make([]pool.ShortID, block.MaxPaysetGroups)}.append([]byte{byte(kindOffer)}),
		"a count that lies":  append(append([]byte{byte(kindOffer)}, make([]byte, 40)...), 0, 1, 0xff, 0xff),
	} {
		if n := allocated(func() { _, _ = decodeFrame(raw) }); n > 2*len(raw)+slack {
			t.Errorf("%s: %d bytes take %d", name, len(raw), n)
		}
	}
}

func FuzzFrame(f *testing.F) {
	m := vote(1)
	m.Chain, m.Proposals = []block.Certified{{Certificate: m.Votes}}, []*block.Proposal{{Signature: []byte{1}}}
	f.Add(sealed(AppendMessage(newFrame(kindMessage), m)))
	f.Add(sealed(Offer{Round: 1, Groups: make([]pool.ShortID, 2)}.append(newFrame(kindOffer))))
	f.Add(sealed(newFrame(kindPing)))
	f.Fuzz(func(t *testing.T, input []byte) {
		raw, err := readFrame(bytes.NewReader(input), 1<<20)
		if err != nil {
			return
		}
		decoded, err := decodeFrame(raw)
		again := newFrame(decoded.kind)
		switch decoded.kind {
		case kindMessage:
			again = AppendMessage(again, decoded.message)
		case kindOffer:
			again = decoded.offer.append(again)
		}
		if err == nil && !bytes.HasPrefix(input, sealed(again)) {
			t.Fatalf("%x encodes again as %x", input, again)
		}
	})
}

// FuzzPayload tries each input as all that gossipsub and requests carry.
func FuzzPayload(f *testing.F) {
	f.Add(AppendMessage(nil, vote(1)))
	f.Add(AppendMessage(nil, agreement.Message{Proposals: []*block.Proposal{{}}}))
	f.Add(codec.AppendBlob(make([]byte, 8), []byte("groups")))
	f.Add([]byte("\x01answer"))
	f.Fuzz(func(t *testing.T, input []byte) {
		if m, err := decodeGossiped(input); err == nil && !bytes.Equal(AppendMessage(nil, m), input) {
			t.Fatal("a gossiped message encodes differently")
		}
		if groups, err := decodeBatch(input); err == nil && !bytes.Equal(codec.AppendBlob(nil, groups), input[8:]) {
			t.Fatal("a batch encodes differently")
		}
		if answer, err := decodeReply(input); err == nil && !bytes.Equal(append([]byte{1}, answer...), input) {
			t.Fatal("a reply encodes differently")
		} else if err != nil && (len(err.Error()) > 5*maxRefusalBytes || bytes.ContainsAny([]byte(err.Error()), "\n\x1b")) {
			t.Fatalf("a refusal reads %q", err)
		}
	})
}

func FuzzHello(f *testing.F) {
	network := base.Digest{1}
	f.Add(hello(network))
	f.Add(hello(base.Digest{2}))
	f.Fuzz(func(t *testing.T, input []byte) {
		mismatch, err := checkHello(bytes.NewReader(input), network)
		if accepted := mismatch == nil && err == nil; accepted != bytes.HasPrefix(input, hello(network)) {
			t.Fatalf("%x gives %v and %v", input, mismatch, err)
		}
	})
}
