package gossip

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
	"github.com/allot-ledger/allot/internal/ledger/pool"
)

// Version is the version of everything that this package puts on the wire.
const Version = 1

const (
	// MaxChain bounds the certified headers in one message.
	MaxChain = 64
	// maxProposals is one for each branch of a round, and far more.
	maxProposals = 16
	// votesPerFrame splits a long resend, so that other frames can pass between its parts.
	votesPerFrame = 1024
	// eagerBytes is the most that is allocated on a peer's word alone.
	eagerBytes = 256 << 10

	// The largest encodings of a vote and of a proposal.
	maxVoteBytes     = 256 + block.MaxSignatureBytes
	maxProposalBytes = block.MaxHeaderBytes + 4 + block.MaxSignatureBytes
	// envelopeBytes is more than the kinds, counts and rounds around the items of any frame.
	envelopeBytes = 64
)

// frameLimit holds votesPerFrame votes, an offer, or a certificate with a quarter more voters than are expected.
func (c Config) frameLimit() int {
	votes := min(max(int(c.Committee+c.Committee/4), votesPerFrame), block.MaxVotes)
	return envelopeBytes + block.MaxHeaderBytes + votes*maxVoteBytes
}

// kind is the first byte of a frame on a link.
type kind byte

const (
	kindPing kind = iota
	kindMessage
	kindOffer
	kindBatch
)

// frameHead is a frame's length and kind.
const frameHead = 4 + 1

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
	for range r.Count(MaxChain, block.MinHeaderBytes) {
		m.Chain = append(m.Chain, block.ReadCertified(r))
	}
	for range r.Count(maxProposals, block.MinHeaderBytes) {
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

// frame is what a link carries: a message, an offer, a batch of payments, or nothing for a ping.
type frame struct {
	kind    kind
	message agreement.Message
	offer   Offer
	batch   []byte
}

// decodeFrame refuses more than Send puts in a frame, which bounds how long one can hold up the node.
func decodeFrame(b []byte) (f frame, err error) {
	r := codec.NewReader(b)
	switch f.kind = kind(r.Byte()); f.kind {
	case kindPing:
	case kindMessage:
		if f.message = ReadMessage(r); len(f.message.Chain) > 1 || len(f.message.Votes) > votesPerFrame {
			r.Fail(fmt.Errorf("has over one certificate or %d votes", votesPerFrame))
		}
	case kindOffer:
		f.offer = readOffer(r)
	case kindBatch:
		f.batch = r.Take(r.Len())
		_, err := decodeBatch(f.batch)
		return f, err
	default:
		r.Fail(fmt.Errorf("is of the unknown kind %d", f.kind))
	}
	return f, r.Done("frame")
}

// framesOf splits a message into sealed frames that decodeFrame takes.
func framesOf(m agreement.Message) (frames [][]byte) {
	add := func(part agreement.Message) {
		frames = append(frames, sealed(AppendMessage(newFrame(kindMessage), part)))
	}
	for part := range slices.Chunk(m.Chain, 1) {
		add(agreement.Message{Chain: part})
	}
	for part := range slices.Chunk(m.Proposals, maxProposals) {
		add(agreement.Message{Proposals: part})
	}
	for part := range slices.Chunk(m.Votes, votesPerFrame) {
		add(agreement.Message{Votes: part})
	}
	return frames
}

// decodeGossiped insists on a single item, so that nothing unverified can ride along with a valid vote.
func decodeGossiped(b []byte) (agreement.Message, error) {
	if limit := envelopeBytes + maxProposalBytes; len(b) > limit {
		return agreement.Message{}, oversized{int64(len(b)), int64(limit)}
	}
	r := codec.NewReader(b)
	msg := ReadMessage(r)
	if len(msg.Chain) > 0 || len(msg.Proposals)+len(msg.Votes) != 1 {
		r.Fail(errors.New("is not one vote or one proposal"))
	}
	return msg, r.Done("gossiped message")
}

// appendBatch starts with a nonce, which lets a repeat past the caches of what has been seen.
func appendBatch(b []byte, groups block.Payset) []byte {
	size := groups.Size()
	return groups.Append(codec.AppendCount(codec.Append64(slices.Grow(b, 12+size), rand.Uint64()), size))
}

// decodeBatch returns the bytes of a batch's groups.
func decodeBatch(b []byte) ([]byte, error) {
	r := codec.NewReader(b)
	r.Uint64() // The nonce.
	groups := r.Blob(MaxBatchBytes)
	return groups, r.Done("batch of payments")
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

// readFrame reads a length and that many bytes.
func readFrame(r io.Reader, limit int) ([]byte, error) {
	size, err := readLength(r, limit)
	if err != nil {
		return nil, err
	}
	return readBody(r, size)
}

func readLength(r io.Reader, limit int) (int, error) {
	var prefix [4]byte
	if _, err := io.ReadFull(r, prefix[:]); err != nil {
		return 0, err
	}
	size := int64(binary.BigEndian.Uint32(prefix[:]))
	if size > int64(limit) {
		return 0, oversized{size, int64(limit)}
	}
	return int(size), nil
}

// readBody takes memory for what arrives, not for what is claimed.
func readBody(r io.Reader, size int) ([]byte, error) {
	frame := make([]byte, min(size, eagerBytes))
	for read := 0; ; {
		if _, err := io.ReadFull(r, frame[read:]); err != nil {
			return nil, err
		}
		if read = len(frame); read == size {
			return frame, nil
		}
		frame = append(make([]byte, 0, min(size, 4*read)), frame...)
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
	if !bytes.Equal(theirs[:name], ours[:name]) {
		return errors.New("it is not an Allot node"), nil
	}
	if theirs[name] != Version {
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
