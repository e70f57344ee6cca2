package gossip

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/allot-ledger/allot/internal/agreement"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/block"
	"github.com/allot-ledger/allot/internal/codec"
	"github.com/allot-ledger/allot/internal/pool"
)

// Version is the version of everything that this package puts on the wire.
const Version = 1

const (
	// MaxChain bounds the certified headers in one message.
	MaxChain = 64
	// maxProposals is one for each branch of a round, and far more.
	maxProposals = 16
	// maxFrameBytes holds a certificate of the largest committee.
	maxFrameBytes = 32 << 20
	// votesPerFrame splits a long resend, so that other frames can pass between its parts.
	votesPerFrame = 1024
	// eagerBytes is the most that is allocated on a peer's word alone.
	eagerBytes = 256 << 10
)

// kind is the first byte of a frame on a link.
type kind byte

const (
	kindPing kind = iota
	kindMessage
	kindOffer
)

// AppendMessage encodes a message.
func AppendMessage(b []byte, m agreement.Message) []byte {
	b = codec.AppendCount(b, len(m.Chain))
	for i := range m.Chain {
		b = m.Chain[i].Append(b)
	}
	b = codec.AppendCount(b, len(m.Proposals))
	for _, p := range m.Proposals {
		b = p.Append(b)
	}
	return block.AppendVotes(b, m.Votes)
}

// ReadMessage decodes what AppendMessage wrote.
func ReadMessage(r *codec.Reader) (m agreement.Message) {
	for range r.Count(MaxChain, block.HeaderBytes) {
		m.Chain = append(m.Chain, block.ReadCertified(r))
	}
	for range r.Count(maxProposals, block.HeaderBytes) {
		m.Proposals = append(m.Proposals, block.ReadProposal(r))
	}
	m.Votes = block.ReadVotes(r)
	return m
}

// Offer tells a neighbour that this node has a block's payset, and which groups are in it.
type Offer struct {
	Round  base.Round
	Hash   base.Digest
	Groups []pool.ShortID
}

func (o Offer) append(b []byte) []byte {
	b = codec.AppendCount(append(codec.Append64(b, o.Round), o.Hash[:]...), len(o.Groups))
	for _, id := range o.Groups {
		b = append(b, id[:]...)
	}
	return b
}

func readOffer(r *codec.Reader) (o Offer) {
	o.Round = base.Round(r.Uint64())
	r.Fill(o.Hash[:])
	o.Groups = make([]pool.ShortID, r.Count(block.MaxPaysetGroups, len(pool.ShortID{})))
	for i := range o.Groups {
		r.Fill(o.Groups[i][:])
	}
	return o
}

// newFrame starts a frame, with room for the length that sealed fills in.
func newFrame(k kind) []byte { return append(make([]byte, 4, 1024), byte(k)) }

func sealed(frame []byte) []byte {
	binary.BigEndian.PutUint32(frame, uint32(len(frame)-4))
	return frame
}

// oversized is the error for a frame that no honest peer would send.
type oversized struct{ bytes, limit int64 }

func (e oversized) Error() string {
	return fmt.Sprintf("a frame of %d bytes where the limit is %d", e.bytes, e.limit)
}

// readFrame reads a length and that many bytes. Memory grows with what arrives, not with what is claimed.
func readFrame(r io.Reader, limit int) ([]byte, error) {
	var prefix [4]byte
	if _, err := io.ReadFull(r, prefix[:]); err != nil {
		return nil, err
	}
	size := int64(binary.BigEndian.Uint32(prefix[:]))
	if size > int64(limit) {
		return nil, oversized{size, int64(limit)}
	}
	frame := make([]byte, min(size, eagerBytes))
	for read := 0; ; {
		if _, err := io.ReadFull(r, frame[read:]); err != nil {
			return nil, err
		}
		if read = len(frame); int64(read) == size {
			return frame, nil
		}
		frame = append(make([]byte, 0, min(size, 8*int64(read))), frame...)
		frame = frame[:cap(frame)]
	}
}

// hello opens every link. Its first two fields never change, so any two versions can tell each other apart.
func hello(network base.Digest) []byte {
	return append([]byte{'a', 'l', 'l', 'o', 't', Version}, network[:]...)
}

func checkHello(r io.Reader, network base.Digest) (mismatch, err error) {
	ours := hello(network)
	theirs, name := make([]byte, len(ours)), len("allot")
	if _, err := io.ReadFull(r, theirs[:name+1]); err != nil {
		return nil, err
	}
	if !bytes.Equal(theirs[:name+1], ours[:name+1]) {
		return fmt.Errorf("it speaks peer protocol version %d, and this node version %d", theirs[name], Version), nil
	}
	if _, err := io.ReadFull(r, theirs[name+1:]); err != nil {
		return nil, err
	}
	if !bytes.Equal(theirs, ours) {
		return fmt.Errorf("it has the genesis hash %s, and this node %s", base.Digest(theirs[name+1:]), network), nil
	}
	return nil, nil
}
