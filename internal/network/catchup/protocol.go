// Package catchup fetches what a node lacks: the payset of a proposal, certified blocks when it is
// behind, and a checkpoint of the state when it would rather not replay.
//
// Nothing fetched is trusted. Headers go to the agreement machine, which checks their
// certificates, and paysets are fetched only for hashes that the machine names. A peer who lies
// or is slow costs time, and the same request then goes to another.
package catchup

import (
	"context"
	"errors"
	"fmt"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/network/gossip"
)

// Network is the node's peers.
type Network interface {
	Peers() []agreement.Peer
	Request(context.Context, agreement.Peer, []byte) ([]byte, error)
	Punish(agreement.Peer, error)
}

// kind is the first byte of a request.
type kind byte

const (
	wantChain    kind = iota + 1 // The certified headers after the round, as a chainReply.
	wantBlock                    // The block with the hash.
	wantGroups                   // The groups at the positions in that block.
	wantHeader                   // The header of a final block with the hash.
	wantManifest                 // The manifest of the round's checkpoint.
	wantChunk                    // One chunk of it.
	wantRestarts                 // The first restart on the chain after the round, and those being signed.
	wantBackers                  // The voters' word that they are on that first restart's chain. The hash is a nonce.
)

// request is a question to a peer. Each kind uses the round and the fields that it names.
type request struct {
	kind      kind
	round     base.Round
	hash      base.Digest
	positions []uint32
	chunk     uint32
}

func (q request) encode() []byte {
	b := codec.Append64([]byte{byte(q.kind)}, q.round)
	switch q.kind {
	case wantBlock, wantHeader, wantBackers:
		b = append(b, q.hash[:]...)
	case wantGroups:
		b = codec.AppendCount(append(b, q.hash[:]...), len(q.positions))
		for _, at := range q.positions {
			b = codec.Append32(b, at)
		}
	case wantChunk:
		b = codec.Append32(b, q.chunk)
	}
	return b
}

func decodeRequest(b []byte) (q request, err error) {
	r := codec.NewReader(b)
	switch q.kind, q.round = kind(r.Byte()), base.Round(r.Uint64()); q.kind {
	case wantChain, wantManifest, wantRestarts:
	case wantBlock, wantHeader, wantBackers:
		r.Fill(q.hash[:])
	case wantGroups:
		r.Fill(q.hash[:])
		q.positions = make([]uint32, r.Count(block.MaxPaysetGroups, 4))
		for i := range q.positions {
			// Ascending order keeps the reply within the size of the block.
			if q.positions[i] = r.Uint32(); i > 0 && q.positions[i] <= q.positions[i-1] {
				r.Fail(errors.New("has positions that do not ascend"))
			}
		}
	case wantChunk:
		q.chunk = r.Uint32()
	default:
		r.Fail(fmt.Errorf("is of the unknown kind %d", q.kind))
	}
	return q, r.Done("request")
}

// chainReply answers wantChain. The chain is empty if the peer has nothing later, or has pruned the next round.
type chainReply struct {
	first, last base.Round // The rounds that the peer claims to have.
	chain       []block.Certified
}

func (c chainReply) encode() []byte {
	b := codec.AppendCount(codec.Append64(codec.Append64(nil, c.first), c.last), len(c.chain))
	for i := range c.chain {
		b = c.chain[i].Append(b)
	}
	return b
}

func decodeChainReply(b []byte, after base.Round) (c chainReply, err error) {
	r := codec.NewReader(b)
	c.first, c.last = base.Round(r.Uint64()), base.Round(r.Uint64())
	c.chain = make([]block.Certified, r.Count(gossip.MaxChain, block.MinHeaderBytes))
	for i := range c.chain {
		if c.chain[i] = block.ReadCertified(r); c.chain[i].Round != after+base.Round(i)+1 {
			r.Fail(errors.New("has other rounds than were asked for"))
		}
	}
	return c, r.Done("chain")
}
